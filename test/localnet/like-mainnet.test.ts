import { base58 } from "@scure/base";
import { expect, test } from "vitest";
import { base64, memo, pay, SOL, someone, start } from "./harness.ts";

/** With this seed, none of the first few sends is dropped. */
const MAINNET = { like: "mainnet", seed: 1 };

async function startMainnet(options = {}) {
  const chain = await start({ ...MAINNET, ...options });
  const { connection, post, build } = chain;
  const { blockhash } = await connection.getLatestBlockhash();
  return {
    ...chain,
    statusOf: async (signature) => (await connection.getSignatureStatus(signature)).value,
    memos: (count) => Promise.all(Array.from({ length: count }, (_, at) => build([memo(`${at}`)], { blockhash }))),
    /** In one batch, so that they arrive in this order. */
    sendAll: (transactions) =>
      post(
        JSON.stringify(
          transactions.map((each, id) => {
            const params = [base64(each), { encoding: "base64", skipPreflight: true }];
            return { jsonrpc: "2.0", id, method: "sendTransaction", params };
          }),
        ),
      ),
    /** The numbers in the payer's memos, in the order in which they ran. */
    async landedMemos() {
      const history = await connection.getSignaturesForAddress(chain.payer.publicKey);
      return history.flatMap(({ memo: text }) => (text ? Number(text.split(" ")[1]) : [])).reverse();
    },
  };
}

test("a transaction runs two slots after its preflight", async () => {
  const { connection, payer, build, advance, statusOf } = await startMainnet();
  const to = someone();
  const sentIn = await connection.getSlot("processed");
  const signature = await connection.sendTransaction(await build([pay(payer, to, SOL)]));
  await advance();
  expect([await statusOf(signature), await connection.getBalance(to, "processed")]).toEqual([null, 0]);
  await advance();
  expect(await statusOf(signature)).toMatchObject({ slot: sentIn + 2, confirmationStatus: "processed" });
  await advance();
  expect(await connection.getBalance(to, "finalized")).toBe(SOL);
});

test("preflight refuses at once what the present state cannot run, and that never lands", async () => {
  const { connection, payer, build, advance } = await startMainnet();
  await expect(connection.sendTransaction(await build([pay(payer, someone(), 200 * SOL)]))).rejects.toThrow(
    /insufficient lamports/,
  );
  await advance(3);
  expect(await connection.getBalance(payer.publicKey)).toBe(100 * SOL);
});

test("of two that pass preflight and cannot both succeed, one fails on chain and pays its fee", async () => {
  const { connection, payer, build, advance, statusOf } = await startMainnet();
  const spend = async () => connection.sendTransaction(await build([pay(payer, someone(), 60 * SOL)]));
  const signatures = [await spend(), await spend()];
  await advance(3);
  const errors = (await Promise.all(signatures.map(statusOf))).map(({ err }) => err);
  expect(errors).toEqual(expect.arrayContaining([null, { InstructionError: [0, { Custom: 1 }] }]));
  expect(await connection.getBalance(payer.publicKey)).toBe(40 * SOL - 10_000);
});

test("about 2% of sends are dropped, and sending all again lands each exactly once", async () => {
  const { memos, sendAll, advance, landedMemos } = await startMainnet();
  const transactions = await memos(400);
  await sendAll(transactions);
  await advance(8);
  const dropped = 400 - (await landedMemos()).length;
  expect(dropped).toBeGreaterThanOrEqual(3);
  expect(dropped).toBeLessThanOrEqual(15);
  await sendAll([...transactions, ...transactions]);
  await advance(8);
  expect((await landedMemos()).sort((a, b) => a - b)).toEqual(transactions.map((_, at) => at));
});

test("a slot's order is shuffled, and the seed decides how", async () => {
  const orderFor = async (seed) => {
    const { memos, sendAll, advance, landedMemos } = await startMainnet({ seed });
    await sendAll(await memos(20));
    await advance(8);
    return landedMemos();
  };
  const order = await orderFor(7);
  expect(order).not.toEqual(order.toSorted((a, b) => a - b));
  expect(await orderFor(7)).toEqual(order);
  expect(await orderFor(8)).not.toEqual(order);
});

test("a transaction whose blockhash expires on the way never lands", async () => {
  const { connection, build, advance, statusOf } = await startMainnet();
  const transaction = await build([memo("late")]);
  await advance(149);
  const signature = await connection.sendTransaction(transaction);
  await advance(3);
  expect(await statusOf(signature)).toBeNull();
});

test("no airdrop is dropped", async () => {
  const { connection, rpc, advance } = await startMainnet();
  const to = someone();
  for (let count = 0; count < 200; count++) await rpc("requestAirdrop", to.toBase58(), SOL);
  await advance();
  expect(await connection.getBalance(to)).toBe(200 * SOL);
});

test("history is five slots behind statuses and accounts", async () => {
  const { connection, payer, build, advance, statusOf } = await startMainnet();
  const to = someone();
  const signature = await connection.sendTransaction(await build([pay(payer, to, SOL)]));
  const history = async () => [
    await connection.getSignaturesForAddress(to),
    await connection.getTransaction(signature),
  ];
  await advance(3);
  expect(await statusOf(signature)).toMatchObject({ confirmationStatus: "finalized" });
  await advance(4);
  expect(await history()).toEqual([[], null]);
  await advance();
  expect(await history()).toMatchObject([[{ signature }], { meta: { err: null } }]);
});

test.each(["before", "until"])("a `%s` that history does not hold, or not yet, gets -32020", async (bound) => {
  const { connection, payer, rpc, build, advance } = await startMainnet();
  const list = (signature) => rpc("getSignaturesForAddress", payer.publicKey.toBase58(), { [bound]: signature });
  const recent = await connection.sendTransaction(await build([memo("recent")]));
  await advance(3);
  for (const signature of [recent, base58.encode(new Uint8Array(64).fill(7))]) {
    expect((await list(signature)).error).toEqual({ code: -32020, message: `Transaction ${signature} not found` });
  }
  await advance(5);
  expect((await list(recent)).result).toHaveLength(bound === "before" ? 1 : 0);
});

test("quorate_setManners switches the lateness off and on again", async () => {
  const { connection, rpc, build, statusOf } = await startMainnet({ rateLimit: 1000 });
  const send = async (text) => statusOf(await connection.sendTransaction(await build([memo(text)])));
  const { result } = await rpc("quorate_setManners", { like: null });
  expect(result).toEqual({ like: null, rateLimit: 1000, sendLimit: null });
  expect(await send("now")).toMatchObject({ confirmationStatus: "processed" });
  await rpc("quorate_setManners", { like: "mainnet" });
  expect(await send("later")).toBeNull();
  expect((await rpc("quorate_setManners", { like: "devnet" })).error.message).toContain("mainnet");
});
