import { createHash } from "node:crypto";
import { ComputeBudgetProgram, Keypair, Transaction } from "@solana/web3.js";
import { start as startBankrun } from "solana-bankrun";
import { expect, test } from "vitest";
import { base64, memo, start } from "./harness.ts";

process.env.RUST_LOG ??= "off";

const keyOf = (name) => Keypair.fromSeed(createHash("sha256").update(name).digest());
const programLogs = (logs) => logs.filter((line) => line.startsWith("Program log:"));

async function simulateIn(bank, instructions, signers) {
  const [recentBlockhash] = await bank.banksClient.getLatestBlockhash();
  const transaction = new Transaction({ feePayer: bank.payer.publicKey, recentBlockhash });
  transaction.add(...instructions).sign(bank.payer, ...signers);
  const { meta, result } = await bank.banksClient.simulateTransaction(transaction);
  // Bankrun's blockhashes last about a second, which a busy machine can miss.
  return result === "Blockhash not found" ? simulateIn(bank, instructions, signers) : meta;
}

/** Runs a memo on a chain like mainnet and in bankrun, which has the Memo v3 binary of the clusters. */
async function startBoth() {
  const [chain, bank] = [await start({ like: "mainnet" }), await startBankrun([], [])];
  return async (data, { accounts = 0, isSigner = true } = {}) => {
    const keys = Array.from({ length: accounts }, (_, at) => keyOf(`signer ${at}`));
    const note = memo(data);
    note.keys = keys.map(({ publicKey }) => ({ pubkey: publicKey, isSigner, isWritable: false }));
    const instructions = [ComputeBudgetProgram.setComputeUnitLimit({ units: 1_400_000 }), note];
    const signers = isSigner ? keys : [];
    const wire = base64(await chain.build(instructions, { signers }));
    const { value } = (await chain.rpc("simulateTransaction", wire, { encoding: "base64" })).result;
    const meta = await simulateIn(bank, instructions, signers);
    return {
      ours: { units: value.unitsConsumed, logs: programLogs(value.logs), end: value.logs.at(-1) },
      real: {
        units: Number(meta.computeUnitsConsumed),
        logs: programLogs(meta.logMessages),
        end: meta.logMessages.at(-1),
      },
    };
  };
}

test("a memo costs within 1% of what Memo v3 takes, and logs the same", async () => {
  const run = await startBoth();
  const claim = `quorate:1 claim ${keyOf("hash").publicKey} ${keyOf("key").publicKey}`;
  const texts = [
    "0123456789",
    claim,
    "a".repeat(700),
    '"\n\\'.repeat(50),
    "\x01".repeat(100),
    "é".repeat(100),
    "語".repeat(50),
  ];
  for (const text of texts) {
    for (const accounts of [0, 1, 3]) {
      const { ours, real } = await run(text, { accounts });
      expect(Math.abs(ours.units / real.units - 1), `${accounts} signers of ${text}`).toBeLessThan(0.01);
      expect(ours).toMatchObject({ logs: real.logs, end: real.end });
    }
  }
});

test("a memo fails as on Memo v3 if an account has not signed, or if it is not UTF-8", async () => {
  const run = await startBoth();
  const unsigned = await run("x", { accounts: 2, isSigner: false });
  expect(unsigned.ours.end).toBe(unsigned.real.end);
  expect(unsigned.ours.end).toContain("missing required signature");
  for (const hex of ["6162ff", "c080", "61e282", "e08080", "eda080", "f4908080", "f09f9861", "80"]) {
    const { ours, real } = await run(Buffer.from(hex, "hex"), { accounts: 1 });
    expect(ours, hex).toMatchObject({ logs: real.logs, end: real.end });
    expect(ours.end).toContain("invalid instruction data");
  }
});

test("a 600-byte memo overruns the default limit only on a chain like mainnet", async () => {
  const [kind, honest] = [await start(), await start({ like: "mainnet" })];
  const note = [memo("a".repeat(600))];
  await expect(honest.land(note)).rejects.toThrow(/exceeded/i);
  const { value } = await kind.connection.getSignatureStatus(await kind.land(note));
  expect(value.err).toBeNull();
});
