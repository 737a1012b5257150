// Stands in for node-fetch, which web3.js loads and uses only where there is no `fetch`. It would bring `punycode`, of
// which Node 21 and later warn at every start.
export default fetch;
