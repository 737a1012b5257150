import { type Address, toAddress } from "../../programs-client/address.ts";
import { SYSTEM_PROGRAM } from "../../programs-client/programs.ts";
import type { Account } from "../../programs-client/rpc.ts";

export const TOKEN_PROGRAMS: Readonly<Record<Address, string>> = {
  TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA: "Token",
  TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb: "Token-2022",
};

/** What is known of the mints and token accounts that a proposal names. */
export interface TokenFacts {
  mints: Map<Address, { decimals: number; hasExtensions?: boolean }>;
  holdings: Map<Address, { mint: Address; owner: Address }>;
}

const MINT_BYTES = 82;
const HOLDING_BYTES = 165;
const MULTISIG_BYTES = 355;

export function tokenFacts(accounts: Iterable<Account> = []): TokenFacts {
  const facts: TokenFacts = { mints: new Map(), holdings: new Map() };
  for (const { address, owner, data } of accounts) {
    if (!TOKEN_PROGRAMS[owner] || data.length === MULTISIG_BYTES) continue;
    // An account with extensions says what it is in the byte after a token account's length.
    const type = data[HOLDING_BYTES];
    if ((data.length === MINT_BYTES || type === 1) && data[45] === 1)
      facts.mints.set(address, { decimals: data.readUInt8(44), hasExtensions: type === 1 });
    if ((data.length === HOLDING_BYTES || type === 2) && data[108] !== 0)
      facts.holdings.set(address, { mint: toAddress(data.subarray(0, 32)), owner: toAddress(data.subarray(32, 64)) });
  }
  return facts;
}

/** An exact amount in whole units, or in base units if the decimals are not known. The System program stands for SOL. */
export function describeAmount(amount: bigint, mint: Address | undefined, decimals?: number): string {
  const places = mint === SYSTEM_PROGRAM ? 9 : decimals;
  const token = mint ? `token ${mint}` : "an unknown token";
  if (places === undefined) return `${amount} base units of ${token}`;
  const unit = 10n ** BigInt(places);
  const fraction = (amount % unit).toString().padStart(places, "0").replace(/0+$/, "");
  return `${amount / unit}${fraction && `.${fraction}`} ${mint === SYSTEM_PROGRAM ? "SOL" : `of ${token}`}`;
}
