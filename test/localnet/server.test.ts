import { once } from "node:events";
import { SystemProgram } from "@solana/web3.js";
import { expect, onTestFinished, test } from "vitest";
import WebSocket from "ws";
import { startLocalnet } from "../../src/localnet/localnet.ts";
import { memo, pay, SOL, someone, start } from "./harness.ts";

async function subscriber(url) {
  const socket = new WebSocket(url.replace("http", "ws"));
  onTestFinished(() => socket.terminate());
  const received = [];
  socket.on("message", (data) => received.push(JSON.parse(String(data))));
  await once(socket, "open");
  let last = 0;
  async function call(method, ...params) {
    const id = ++last;
    socket.send(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
    await expect.poll(() => received.some((message) => message.id === id)).toBe(true);
    return received.find((message) => message.id === id);
  }
  async function valuesOf({ result }) {
    // Messages keep their order, so an answer comes after every notification that is already due.
    await call("flush");
    return received.filter(({ params }) => params?.subscription === result).map(({ params }) => params.result.value);
  }
  return { call, valuesOf };
}

test("subscriptions fire at their commitment, and stop when told", async () => {
  const { localnet, connection, payer, advance, build, land } = await start({ finalitySlots: 1 });
  const { call, valuesOf } = await subscriber(localnet.url);
  const to = someone();
  const accounts = [];
  for (const commitment of ["processed", "confirmed", "finalized"]) {
    accounts.push(await call("accountSubscribe", to.toBase58(), { commitment }));
  }
  const counts = () => Promise.all(accounts.map(async (each) => (await valuesOf(each)).length));
  const logs = await call("logsSubscribe", { mentions: [to.toBase58()] });
  const system = SystemProgram.programId.toBase58();
  const filtered = await call("programSubscribe", system, { filters: [{ dataSize: 1 }] });
  const program = await call("programSubscribe", system, { filters: [{ dataSize: 0 }] });

  const signature = await connection.sendTransaction(await build([pay(payer, to, SOL)]));
  const status = await call("signatureSubscribe", signature);
  expect(await counts()).toEqual([1, 0, 0]);
  await land([memo("unrelated")]);
  expect([await counts(), await valuesOf(status)]).toEqual([[1, 1, 0], []]);
  await advance();
  expect([await counts(), await valuesOf(status)]).toEqual([[1, 1, 1], [{ err: null }]]);
  expect(await valuesOf(logs)).toMatchObject([{ signature, err: null }]);
  expect((await valuesOf(program)).map(({ pubkey }) => pubkey)).toContain(to.toBase58());
  expect(await valuesOf(filtered)).toEqual([]);

  const late = await call("signatureSubscribe", signature);
  expect((await call("accountUnsubscribe", accounts[0].result)).result).toBe(true);
  expect((await call("accountUnsubscribe", accounts[0].result)).error.code).toBe(-32602);
  await land([pay(payer, to, SOL)]);
  await advance();
  expect([await counts(), await valuesOf(late)]).toEqual([[1, 2, 2], [{ err: null }]]);
});

test("web3.js's listeners hear slots, accounts, programs and logs", async () => {
  const { connection, payer, land } = await start();
  const heard = new Set();
  const slot = connection.onSlotChange(() => heard.add("slot"));
  const account = connection.onAccountChange(payer.publicKey, () => heard.add("account"));
  const program = connection.onProgramAccountChange(SystemProgram.programId, () => heard.add("program"));
  const logs = connection.onLogs(payer.publicKey, () => heard.add("logs"));
  await expect.poll(() => land([memo("ping")]).then(() => heard.size)).toBe(4);
  await connection.removeSlotChangeListener(slot);
  await connection.removeAccountChangeListener(account);
  await connection.removeProgramAccountChangeListener(program);
  await connection.removeOnLogsListener(logs);
});

test("each request of a batch gets its own answer or error", async () => {
  const { post } = await start();
  const request = (method, ...params) => ({ jsonrpc: "2.0", id: method, method, params });
  const batch = [
    request("getHealth"),
    request("constructor"),
    request("getBalance", "not an address"),
    request("getMultipleAccounts", Array(101).fill(someone().toBase58())),
    request("getSignatureStatuses", Array(257).fill("1".repeat(64))),
    request("getProgramAccounts", someone().toBase58(), { filters: [{ memcmp: { offset: 0, bytes: "0" } }] }),
    null,
  ];
  const answers = (await post(JSON.stringify(batch))).map(({ result, error }) => result ?? error.code);
  expect(answers).toEqual(["ok", -32601, -32602, -32602, -32602, -32602, -32600]);
  expect((await post("{")).error.code).toBe(-32700);
});

test("browsers may call it, and an oversized request is refused", async () => {
  const { url } = (await start()).localnet;
  const { headers } = await fetch(url, { method: "OPTIONS" });
  expect([headers.get("access-control-allow-origin"), headers.get("access-control-allow-headers")]).toEqual(["*", "*"]);
  expect((await fetch(url, { method: "POST", body: " ".repeat(2 ** 20 + 1) })).status).toBe(413);
});

test("a port that is taken and an option out of range are refused", async () => {
  const port = Number(new URL((await start()).localnet.url).port);
  await expect(startLocalnet({ port })).rejects.toMatchObject({ code: "port_in_use" });
  await expect(startLocalnet({ slotMs: 0 })).rejects.toMatchObject({ code: "invalid_option" });
});
