import { base58 } from "@scure/base";
import { Keypair, VersionedTransaction } from "@solana/web3.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { v1Transaction } from "../support/v1-transaction.ts";
import { memo, pay, SOL, someone, start } from "./harness.ts";

async function startWithV1(options = {}) {
  const chain = await start(options);
  const { blockhash } = await chain.connection.getLatestBlockhash();
  return {
    ...chain,
    v1: (instructions, more = {}) => v1Transaction({ payer: chain.payer, blockhash, instructions, ...more }),
    send: (bytes, more = {}) => chain.rpc("sendTransaction", bytes.toString("base64"), { encoding: "base64", ...more }),
  };
}

test("a transaction with a 3,000-byte memo lands on a chain like mainnet, and web3.js reads it in every encoding", async () => {
  const { connection, payer, rpc, advance, v1, send } = await startWithV1({ like: "mainnet", seed: 1 });
  const [text, to, cosigner] = ["m".repeat(3000), someone(), Keypair.generate()];
  const note = memo(text);
  note.keys.push({ pubkey: cosigner.publicKey, isSigner: true, isWritable: false });
  const { bytes, signature } = v1([note, pay(payer, to, SOL)], { signers: [cosigner], config: { priorityFee: 700 } });
  expect(await send(bytes)).toMatchObject({ result: signature });
  await advance(8);

  expect(await connection.getSignaturesForAddress(to)).toMatchObject([
    { signature, err: null, memo: `[3000] ${text}` },
  ]);
  const options = { maxSupportedTransactionVersion: 1 };
  const config = {
    priorityFee: 700,
    computeUnitLimit: 1_400_000,
    loadedAccountsDataSizeLimit: 2 ** 26,
    heapSize: null,
  };
  const read = await connection.getTransaction(signature, options);
  expect(read).toMatchObject({
    version: 1,
    meta: { fee: 10_700 },
    transaction: { message: { transactionConfig: config } },
  });
  expect(Buffer.from(read.transaction.message.compiledInstructions[0].data).toString()).toBe(text);
  const parsed = await connection.getParsedTransaction(signature, options);
  expect(parsed.transaction.message.instructions[0].parsed).toBe(text);
  const raw = async (encoding) => (await rpc("getTransaction", signature, { ...options, encoding })).result.transaction;
  expect((await raw("json")).message).not.toHaveProperty("addressTableLookups");
  expect(await raw("base64")).toEqual([bytes.toString("base64"), "base64"]);
  expect((await raw("base58"))[0].length).toBeGreaterThan(4096);
  expect(base58.encode(VersionedTransaction.deserialize(bytes).signatures[0])).toBe(signature);
});

test("a reader that supports only older versions is refused with -32015", async () => {
  const { rpc, advance, v1, send } = await startWithV1();
  const { result: signature } = await send(v1([memo("new")]).bytes);
  await advance();
  for (const options of [{}, { maxSupportedTransactionVersion: 0 }]) {
    expect((await rpc("getTransaction", signature, options)).error).toMatchObject({
      code: -32015,
      message: expect.stringMatching(/version \(1\).*"maxSupportedTransactionVersion": 1$/),
    });
  }
});

test("4,096 bytes are taken and 4,097 are not", async () => {
  const { v1, send } = await startWithV1();
  const ofSize = (size) => v1([memo("m".repeat(size - v1([memo("")]).bytes.length))]);
  expect(await send(ofSize(4096).bytes)).toMatchObject({ result: ofSize(4096).signature });
  expect((await send(ofSize(4097).bytes)).error.message).toContain("4097 bytes (max: 4096 bytes)");
});

test("the message's own compute limit holds, and a failure pays the priority fee", async () => {
  const { connection, payer, advance, v1, send } = await startWithV1();
  const { bytes } = v1([memo("hungry")], { config: { computeUnitLimit: 10, priorityFee: 900 } });
  expect((await send(bytes)).error.data.logs.join()).toMatch(/exceeded/i);
  await send(bytes, { skipPreflight: true });
  await advance();
  expect(await connection.getBalance(payer.publicKey)).toBe(100 * SOL - 5900);
});

test("what SIMD-0385 forbids is refused, with the reason", async () => {
  const { v1, send } = await startWithV1();
  const { bytes } = v1([memo("x")]);
  const withByte = (at, value) => Buffer.from(bytes).fill(value, at, at + 1);
  const cases = [
    [Buffer.concat([bytes, Buffer.of(0)]), "trailing bytes"],
    [withByte(4, 0b1101), "config mask"],
    [v1([memo("x")], { config: { heapSize: 33_000 } }).bytes, "sanitize"],
    [v1(Array.from({ length: 65 }, () => memo("x"))).bytes, "sanitize"],
    [withByte(bytes.length - 5, bytes.at(-5) ^ 1), "signature verification"],
  ];
  for (const [broken, reason] of cases) expect((await send(broken)).error.message).toContain(reason);
});

test("a damaged one gets a node's refusal, and moves no money", async () => {
  const { connection, payer, advance, v1, send } = await startWithV1();
  const { bytes } = v1([pay(payer, someone(), SOL), memo("x")], { config: { priorityFee: 1, heapSize: 65_536 } });
  const damage = [fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 })];
  const property = fc.asyncProperty(...damage, async (at, flip) => {
    const { error } = await send(Buffer.from(bytes).fill(bytes[at] ^ flip, at, at + 1));
    expect([-32602, -32003, -32002]).toContain(error.code);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
  await advance();
  expect(await connection.getBalance(payer.publicKey)).toBe(100 * SOL);
});
