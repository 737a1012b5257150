import { AddressLookupTableProgram, PublicKey, SystemProgram, TransactionInstruction } from "@solana/web3.js";
import { PAYER, SOL } from "./bank.ts";
import { meta } from "./council.ts";

export const TOKEN = new PublicKey("TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA");
export const TOKEN_2022 = new PublicKey("TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb");
const ASSOCIATED_TOKEN = new PublicKey("ATokenGPvbdGVxr1b2hvZbsiqW5xWH25efTNsLJA8knL");
const MEMO = new PublicKey("MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr");
const [MINT_TO, INITIALIZE_MINT_2, CREATE_IDEMPOTENT, MINT_SIZE] = [7, 20, 1, 82];
export const DECIMALS = 6;

const instruction = (programId, keys, data) => new TransactionInstruction({ programId, keys, data: Buffer.from(data) });

export const memo = (text, ...signers) =>
  instruction(
    MEMO,
    signers.map((key) => meta(key, false, true)),
    text,
  );
export const pay = (fromPubkey, toPubkey, lamports) => SystemProgram.transfer({ fromPubkey, toPubkey, lamports });

/** Builders for one mint of SPL Token or Token-2022. */
export function tokenAt(mint, programId) {
  const account = (owner) =>
    PublicKey.findProgramAddressSync([owner.toBytes(), programId.toBytes(), mint.toBytes()], ASSOCIATED_TOKEN)[0];
  return {
    mint,
    programId,
    account,
    create: (authority) => [
      SystemProgram.createAccount({
        fromPubkey: authority,
        newAccountPubkey: mint,
        lamports: SOL / 100,
        space: MINT_SIZE,
        programId,
      }),
      instruction(programId, [meta(mint, true)], [INITIALIZE_MINT_2, DECIMALS, ...authority.toBytes(), 0]),
    ],
    open: (owner, payer = PAYER) => {
      const readonly = [owner, mint, SystemProgram.programId, programId].map((key) => meta(key));
      const keys = [meta(payer, true, true), meta(account(owner), true), ...readonly];
      return instruction(ASSOCIATED_TOKEN, keys, [CREATE_IDEMPOTENT]);
    },
    mintTo: (owner, amount, authority = PAYER) => {
      const data = Buffer.alloc(9, MINT_TO);
      data.writeBigUInt64LE(BigInt(amount), 1);
      return instruction(programId, [meta(mint, true), meta(account(owner), true), meta(authority, false, true)], data);
    },
    balance: async (bank, owner) => Number((await bank.getAccountInfo(account(owner))).data.readBigUInt64LE(64)),
  };
}

/** The account of an active, frozen lookup table. */
export function lookupTable(addresses) {
  const header = Buffer.alloc(56);
  header.writeUInt32LE(1, 0);
  header.fill(0xff, 4, 12);
  const data = Buffer.concat([header, ...addresses.map((address) => address.toBytes())]);
  return { data, owner: AddressLookupTableProgram.programId };
}
