import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { text } from "node:stream/consumers";

/**
 * A loopback proxy in front of an RPC node. `proxy.fault(call, forward, req)` sees each `{method, params}`, and answers with
 * `undefined` to let it through, or with one of:
 * `{result}`, `{error}`, `{status, headers, body}`, `"hang"` (no answer) and `"reset"` (the connection is cut).
 * `forward()` gives the node's own `{result}` or `{error}`. With `proxy.silent` set, websockets open and say nothing.
 */
export async function startFaultyRpc(target, fault = undefined) {
  const proxy = { url: "", fault, silent: false, calls: [], close };
  const sockets = new Set();
  const server = createServer(async (req, res) => {
    try {
      const body = await text(req);
      const { id, method, params } = JSON.parse(body);
      const forward = async () => {
        const response = await fetch(target, { method: "POST", headers: { "content-type": "application/json" }, body });
        const { result, error } = await response.json();
        return error ? { error } : { result };
      };
      proxy.calls.push(method);
      const answer = (await proxy.fault?.({ method, params }, forward, req)) ?? (await forward());
      if (answer === "reset") res.destroy();
      else if (answer.status) res.writeHead(answer.status, answer.headers).end(answer.body ?? "fault");
      else if (answer !== "hang") res.end(JSON.stringify({ jsonrpc: "2.0", id, ...answer }));
    } catch {
      res.destroy();
    }
  });
  server.on("upgrade", (req, client) => {
    const node = connect(Number(new URL(target).port), "127.0.0.1");
    const headers = Object.entries(req.headers).map(([name, value]) => `${name}: ${value}\r\n`);
    node.write(`GET / HTTP/1.1\r\n${headers.join("")}\r\n`);
    client.on("data", (chunk) => proxy.silent || node.write(chunk));
    node.once("data", (handshake) => {
      client.write(handshake);
      node.on("data", (chunk) => proxy.silent || client.write(chunk));
    });
    for (const socket of [client, node]) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => [client, node].map((end) => end.destroy()));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  proxy.url = `http://127.0.0.1:${server.address().port}`;
  function close() {
    for (const socket of sockets) socket.destroy();
    server.close().closeAllConnections();
  }
  return proxy;
}

/** Whether a call sends a transaction whose bytes hold `text`, such as "quorate:1 claim". */
export function sends({ method, params }, text = "") {
  return method === "sendTransaction" && Buffer.from(params[0], "base64").includes(text);
}
