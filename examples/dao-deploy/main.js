// Three maintainers share a hosting key. Any two of them can deploy, and no one of them can.
import { startCouncil } from "../local.js";

const hosting = ({ body }) => ({ state: "live", ...JSON.parse(body) });
const { voter1, voter2, api, stop } = await startCouncil(new URL("policy.yaml", import.meta.url), hosting);

const deploy = { template: "deploy", values: { commit: "9fceb02" } };
const { demand } = await voter1.explain(deploy);
console.log(`A deploy needs ${demand.approvals} approvals.`);

const { id, status } = await voter1.request({ ...deploy, id: "release-1.4", note: "Release 1.4" });
console.log(`With the proposer's vote it is ${status}. Calls to the host: ${api.calls.length}`);

// The second voter reads the very bytes that will be sent, checked against the chain.
const { document } = await voter2.review(id);
console.log(`voter2 reviews ${document.method} ${atob(document.body)}`);
await voter2.approve(id);

const { response } = await voter1.wait(id);
console.log(`With two votes it is ${JSON.parse(response.body).state}. Calls to the host: ${api.calls.length}`);
stop();
