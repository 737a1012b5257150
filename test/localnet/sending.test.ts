import { ComputeBudgetProgram, Keypair, SystemProgram, TransactionInstruction } from "@solana/web3.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { base64, memo, pay, SOL, someone, start } from "./harness.ts";

const encoding = "base64";

test("a failed preflight gives a node's error with its logs, and costs nothing", async () => {
  const { connection, payer, rpc, build } = await start();
  const transaction = await build([pay(payer, someone(), 500 * SOL)]);
  expect((await rpc("sendTransaction", base64(transaction), { encoding })).error).toMatchObject({
    code: -32002,
    message: "Transaction simulation failed: Error processing Instruction 0: custom program error: 0x1",
    data: { err: { InstructionError: [0, { Custom: 1 }] } },
  });
  await expect(connection.sendTransaction(transaction)).rejects.toThrow("insufficient lamports");
  expect(await connection.getBalance(payer.publicKey, "processed")).toBe(100 * SOL);
});

test("errors keep their fields", async () => {
  const { connection, payer, build } = await start();
  const errorOf = async (...instructions) =>
    (await connection.simulateTransaction(await build(instructions))).value.err;
  const limit = (units) => ComputeBudgetProgram.setComputeUnitLimit({ units });
  expect(await errorOf(pay(payer, someone(), 1))).toEqual({ InsufficientFundsForRent: { account_index: 1 } });
  expect(await errorOf(limit(1000), limit(1001))).toEqual({ DuplicateInstruction: 1 });
  expect(await errorOf(new TransactionInstruction({ programId: SystemProgram.programId, keys: [] }))).toEqual({
    InstructionError: [0, "InvalidInstructionData"],
  });
});

test("without preflight a failure lands and pays its fee", async () => {
  const { connection, payer, land } = await start();
  const noProgram = new TransactionInstruction({ programId: someone(), keys: [] });
  for (const instruction of [pay(payer, someone(), 500 * SOL), noProgram]) {
    const { meta } = await connection.getTransaction(await land([instruction], { skipPreflight: true }));
    expect(meta.err).not.toBeNull();
    expect(meta.fee).toBe(5000);
  }
  expect(await connection.getBalance(payer.publicKey)).toBe(100 * SOL - 10_000);
});

test("a transaction that has landed never runs again", async () => {
  const { connection, payer, rpc, build } = await start();
  const to = someone();
  const transaction = await build([pay(payer, to, SOL)]);
  const signature = await connection.sendTransaction(transaction);
  expect((await rpc("sendTransaction", base64(transaction), { encoding })).error).toMatchObject({
    message: "Transaction simulation failed: This transaction has already been processed",
    data: { err: "AlreadyProcessed" },
  });
  expect(await connection.sendTransaction(transaction, { skipPreflight: true })).toBe(signature);
  expect(await connection.getBalance(to, "processed")).toBe(SOL);
});

test("a bad signature is refused by preflight, and dropped without it", async () => {
  const { connection, payer, rpc, build } = await start();
  const transaction = await build([pay(payer, someone(), SOL)]);
  transaction.signatures[0][5] ^= 1;
  expect((await rpc("sendTransaction", base64(transaction), { encoding })).error.code).toBe(-32003);
  const signature = await connection.sendTransaction(transaction, { skipPreflight: true });
  expect((await connection.getSignatureStatus(signature)).value).toBeNull();
  expect(await connection.getBalance(payer.publicKey, "processed")).toBe(100 * SOL);
});

test("a blockhash works up to its last valid block height and no further", async () => {
  const { connection, advance, build } = await start();
  const { blockhash, lastValidBlockHeight } = await connection.getLatestBlockhash();
  await advance(149);
  expect(await connection.getBlockHeight("processed")).toBe(lastValidBlockHeight);
  await connection.sendTransaction(await build([memo("in time")], { blockhash }));
  await advance();
  const late = await build([memo("late")], { blockhash });
  await expect(connection.sendTransaction(late)).rejects.toThrow("Blockhash not found");
  const signature = await connection.sendTransaction(late, { skipPreflight: true });
  expect((await connection.getSignatureStatus(signature)).value).toBeNull();
  expect((await connection.isBlockhashValid(blockhash, { commitment: "processed" })).value).toBe(false);
});

test("1,232 bytes fit and 1,233 do not", async () => {
  const { connection, build } = await start();
  const overhead = (await build([memo("x".repeat(200))])).serialize().length - 200;
  const sized = (size) => build([memo("x".repeat(size - overhead))]);
  await connection.sendTransaction(await sized(1232));
  await expect(connection.sendTransaction(await sized(1233))).rejects.toThrow("too large: 1233 bytes");
});

test("the quoted fee is the one charged, priority fee included", async () => {
  const { connection, payer, advance, build } = await start();
  const price = ComputeBudgetProgram.setComputeUnitPrice({ microLamports: 1_000_001 });
  const limit = ComputeBudgetProgram.setComputeUnitLimit({ units: 50_000 });
  for (const [instructions, fee] of [
    [[price, limit, memo("a")], 55_001],
    [[price, memo("a"), pay(payer, someone(), SOL)], 211_001],
  ]) {
    const transaction = await build(instructions);
    expect((await connection.getFeeForMessage(transaction.message)).value).toBe(fee);
    const signature = await connection.sendTransaction(transaction);
    await advance();
    expect((await connection.getTransaction(signature)).meta.fee).toBe(fee);
  }
});

test("equal airdrops in one slot all arrive", async () => {
  const { connection } = await start();
  const to = someone();
  await Promise.all([1, 2, 3].map(() => connection.requestAirdrop(to, SOL)));
  expect(await connection.getBalance(to, "processed")).toBe(3 * SOL);
});

test("a simulation shows accounts and units, and changes nothing", async () => {
  const { connection, payer, build } = await start();
  const to = someone();
  const transaction = await build([pay(payer, to, SOL)], { blockhash: someone().toBase58() });
  transaction.signatures[0].fill(0);
  const accounts = { encoding, addresses: [to.toBase58()] };
  const { value } = await connection.simulateTransaction(transaction, { replaceRecentBlockhash: true, accounts });
  expect(value).toMatchObject({ err: null, unitsConsumed: 150, accounts: [{ lamports: SOL }] });
  expect(await connection.getBalance(to, "processed")).toBe(0);
  expect((await connection.simulateTransaction(transaction)).value.err).toBe("BlockhashNotFound");
  await expect(connection.simulateTransaction(transaction, { sigVerify: true })).rejects.toThrow("signature");
});

test("a durable nonce outlives blockhashes, and is spent by success and by failure", async () => {
  const { connection, payer, advance, land } = await start();
  const nonce = Keypair.generate();
  const keys = { noncePubkey: nonce.publicKey, authorizedPubkey: payer.publicKey };
  const create = SystemProgram.createNonceAccount({ ...keys, fromPubkey: payer.publicKey, lamports: SOL });
  await land(create.instructions, { signers: [nonce] });
  await advance(200);
  const use = SystemProgram.nonceAdvance(keys);
  for (const lamports of [SOL, 500 * SOL]) {
    const blockhash = (await connection.getNonce(nonce.publicKey)).nonce;
    const signature = await land([use, pay(payer, someone(), lamports)], { blockhash, skipPreflight: true });
    expect((await connection.getTransaction(signature)).meta.err === null).toBe(lamports === SOL);
    await expect(land([use, memo("again")], { blockhash })).rejects.toThrow("Blockhash not found");
  }
});

test("a damaged transaction gets a node's answer, and moves no money", async () => {
  const { connection, payer, rpc, build } = await start();
  const whole = (await build([pay(payer, someone(), SOL), memo("hello")], { tables: [] })).serialize();
  const index = fc.nat(whole.length - 1);
  const damage = fc.asyncProperty(index, fc.integer({ min: 1, max: 255 }), fc.boolean(), async (at, bits, cut) => {
    const bytes = Buffer.from(whole);
    bytes[at] ^= bits;
    const text = bytes.subarray(0, cut ? at : undefined).toString("base64");
    expect([-32602, -32002, -32003]).toContain((await rpc("sendTransaction", text, { encoding })).error.code);
    expect((await rpc("simulateTransaction", text, { encoding })).error?.code).not.toBe(-32603);
  });
  await fc.assert(damage, { seed: 1, numRuns: 200 });
  expect(await connection.getBalance(payer.publicKey, "processed")).toBe(100 * SOL);
});
