// Takes the place of rpc-websockets in the bundle. web3.js imports that for its `Connection`, which the console never
// makes, and it is under the LGPL.

export class CommonClient {
  constructor() {
    throw new Error("The console has no web3.js Connection. Use Rpc.");
  }
}

export const WebSocket = undefined;
