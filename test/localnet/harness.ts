import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  Connection,
  Keypair,
  PublicKey,
  SystemProgram,
  TransactionInstruction,
  TransactionMessage,
  VersionedTransaction,
} from "@solana/web3.js";
import { onTestFinished } from "vitest";
import { startLocalnet } from "../../src/localnet/localnet.ts";

export const SOL = 1_000_000_000;

/** Slots end only when a test says so. */
export const MANUAL = { slotMs: 3_600_000 };
/** Slots end by themselves, and a blockhash still lasts long enough for a busy machine. */
export const TIMED = { slotMs: 80 };

export const someone = () => Keypair.generate().publicKey;

export const pay = (from, toPubkey, lamports) =>
  SystemProgram.transfer({ fromPubkey: from.publicKey, toPubkey, lamports });

export const memo = (text) =>
  new TransactionInstruction({
    programId: new PublicKey("MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr"),
    keys: [],
    data: Buffer.from(text),
  });

export const base64 = (transaction) => Buffer.from(transaction.serialize()).toString("base64");

export function temporaryDir() {
  const dir = mkdtempSync(join(tmpdir(), "quorate-localnet-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** A stock client of the chain at `url`, with a funded payer. */
export async function clientOf(url) {
  const connection = new Connection(url, "confirmed");
  const payer = Keypair.generate();
  const post = async (body) => (await fetch(url, { method: "POST", body })).json();
  const rpc = (method, ...params) => post(JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }));
  const advance = (slots = 1) => rpc("quorate_advanceSlots", slots);

  async function build(instructions, { signers = [], tables = undefined, blockhash = undefined } = {}) {
    const recentBlockhash = blockhash ?? (await connection.getLatestBlockhash()).blockhash;
    const message = new TransactionMessage({ payerKey: payer.publicKey, recentBlockhash, instructions });
    const transaction = new VersionedTransaction(
      tables ? message.compileToV0Message(tables) : message.compileToLegacyMessage(),
    );
    transaction.sign([payer, ...signers]);
    return transaction;
  }

  async function land(instructions, options = {}) {
    const signature = await connection.sendTransaction(await build(instructions, options), options);
    await advance();
    return signature;
  }

  await connection.requestAirdrop(payer.publicKey, 100 * SOL);
  await advance();
  return { connection, payer, post, rpc, advance, build, land };
}

export async function start(options = {}) {
  const localnet = await startLocalnet({ ...MANUAL, ...options });
  onTestFinished(() => localnet.close());
  return { localnet, ...(await clientOf(localnet.url)) };
}
