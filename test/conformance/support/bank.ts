import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import {
  AddressLookupTableAccount,
  BPF_LOADER_PROGRAM_ID,
  ComputeBudgetProgram,
  Keypair,
  SystemProgram,
  TransactionMessage,
  VersionedTransaction,
} from "@solana/web3.js";
import * as squads from "@sqds/multisig";
import { Clock, start } from "solana-bankrun";

export const STAND_IN = new URL("../../../programs/squads-standin/squads-standin.so", import.meta.url);
export const REAL_PROGRAM = process.env.QUORATE_SQUADS_PROGRAM || undefined;
export const SOL = 1_000_000_000;

/** The same address for the same name, in every run. */
export const named = (name) => Keypair.fromSeed(createHash("sha256").update(name).digest()).publicKey;

export const PAYER = named("fee payer");
export const TREASURY = named("treasury");
export const PROGRAM_CONFIG = squads.getProgramConfigPda({})[0];

/**
 * A bank with `program` at Squads' address. Bankrun takes a transaction's word for who signed it, so a signer here
 * is an address marked as one, and no test needs a private key.
 */
export async function startBank(program = REAL_PROGRAM ?? STAND_IN) {
  process.env.RUST_LOG ??= "off";
  const info = { lamports: 100 * SOL, data: readFileSync(program), owner: BPF_LOADER_PROGRAM_ID, executable: true };
  const context = await start([], [{ address: squads.PROGRAM_ID, info }]);
  const client = context.banksClient;
  let sent = 0;

  const bank = {
    now: 0,

    setTime(seconds) {
      bank.now = seconds;
      context.setClock(new Clock(1n, 0n, 0n, 1n, BigInt(seconds)));
    },

    put(address, { lamports = SOL, data = Buffer.alloc(0), owner = SystemProgram.programId } = {}) {
      context.setAccount(address, { lamports, data, owner, executable: false });
    },

    setCreationFee(multisigCreationFee) {
      const fields = { authority: PAYER, multisigCreationFee, treasury: TREASURY, reserved: Array(64).fill(0) };
      const [data] = squads.accounts.ProgramConfig.fromArgs(fields).serialize();
      bank.put(PROGRAM_CONFIG, { data, owner: squads.PROGRAM_ID });
    },

    // With the next method, as much of a web3.js Connection as the Squads SDK's builders use.
    async getAccountInfo(address) {
      const account = await client.getAccount(address);
      return account && { ...account, data: Buffer.from(account.data) };
    },

    async getAddressLookupTable(key) {
      const account = await bank.getAccountInfo(key);
      const state = account && AddressLookupTableAccount.deserialize(account.data);
      return { value: state && new AddressLookupTableAccount({ key, state }) };
    },

    balance: async (address) => (await client.getAccount(address))?.lamports ?? 0,
    rentFor: async (size) => Number((await client.getRent()).minimumBalance(BigInt(size))),

    /** Decodes an account of the given Squads type, or gives undefined if there is none. */
    async read(type, address) {
      const account = await bank.getAccountInfo(address);
      return account?.owner.equals(squads.PROGRAM_ID) ? squads.accounts[type].fromAccountInfo(account)[0] : undefined;
    },

    /** Gives "ok", the name of a logged Anchor error, or else the runtime's words, as `outcome`. */
    async attempt(...instructions) {
      // A different limit each time keeps a repeated transaction from being dropped as a duplicate.
      const limit = ComputeBudgetProgram.setComputeUnitLimit({ units: 1_400_000 - sent++ });
      const [recentBlockhash] = await client.getLatestBlockhash();
      const message = new TransactionMessage({
        payerKey: PAYER,
        recentBlockhash,
        instructions: [limit, ...instructions],
      });
      const { result, meta } = await client.tryProcessTransaction(
        new VersionedTransaction(message.compileToV0Message()),
      );
      const logs = meta?.logMessages ?? [];
      const [, name, code] = /Error Code: (\w+)\. Error Number: (\d+)/.exec(logs.join("\n")) ?? [];
      const isNamed = name && result?.endsWith(`custom program error: 0x${Number(code).toString(16)}`);
      return { outcome: isNamed ? name : (result ?? "ok"), result, logs };
    },

    outcome: async (...instructions) => (await bank.attempt(...instructions)).outcome,

    async send(...instructions) {
      const { result, logs } = await bank.attempt(...instructions);
      if (result) throw new Error([result, ...logs].join("\n"));
    },
  };

  bank.setTime(1_700_000_000);
  bank.setCreationFee(0);
  bank.put(PAYER, { lamports: 100_000 * SOL });
  bank.put(TREASURY);
  return bank;
}
