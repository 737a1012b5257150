import { base58 } from "@scure/base";
import { Buffer } from "buffer";
import type { Address } from "./address.ts";
import { hasCode, QuorateError } from "./error.ts";
import { COMPUTE_BUDGET_PROGRAM, MEMO_PROGRAM, SQUADS_PROGRAM } from "./programs.ts";
import type { Rpc } from "./rpc.ts";
import { sleep } from "./sleep.ts";
import { decodeSquadsStep, type SquadsStep } from "./squads-steps.ts";

export interface HistoryEntry {
  signature: string;
  slot: number;
  err: unknown;
}

/** The Memo program refuses an account that has not signed, so in a transaction that succeeded `signers` did. */
export type Step = SquadsStep | { type: "memo"; text: string; signers: Address[] };

/** A transaction that succeeded, with its Squads and Memo instructions in the order in which they ran, CPIs included. */
export interface PastTransaction {
  signature: string;
  slot: number;
  time: number;
  signers: Address[];
  /** The addresses that it names without using them. */
  tags: Address[];
  steps: Step[];
}

interface WireInstruction {
  programIdIndex: number;
  accounts: number[];
  data: string;
}

interface WireTransaction {
  slot: number;
  blockTime: number | null;
  transaction: {
    message: { header: { numRequiredSignatures: number }; accountKeys: Address[]; instructions: WireInstruction[] };
  };
  meta: {
    err: unknown;
    innerInstructions?: { index: number; instructions: WireInstruction[] }[] | null;
    loadedAddresses?: { writable: Address[]; readonly: Address[] };
  } | null;
}

export const HISTORY_PAGE = 1000;
const UNKNOWN_SIGNATURE = -32020;
/** A node writes its history a moment after it has confirmed a block. */
const INDEXING_PAUSES_MS = [0, 200, 600];

/** One page of an address's history, newest first, failed transactions included. */
export function historyPage(
  rpc: Rpc,
  address: Address,
  range: { before?: string | undefined; until?: string | undefined; limit?: number } = {},
): Promise<HistoryEntry[]> {
  return rpc.read("getSignaturesForAddress", [address], "confirmed", { limit: HISTORY_PAGE, ...range });
}

/**
 * The successful transactions that name an address, oldest first, after `until` if it is given. A node that does not
 * know `until` gives all that it has, so a caller must bear seeing a transaction again.
 */
export async function signaturesFor(
  rpc: Rpc,
  address: Address,
  until?: string,
  limit: number = HISTORY_PAGE,
): Promise<HistoryEntry[]> {
  const entries = new Map<string, HistoryEntry>();
  for (let before: string | undefined; ; ) {
    let page: HistoryEntry[];
    try {
      page = await historyPage(rpc, address, { before, until, limit });
    } catch (error) {
      if (!isUnknownSignature(error)) throw error;
      if (until) return signaturesFor(rpc, address, undefined, limit);
      throw historyMissing(`the whole history of ${address}`);
    }
    const known = entries.size;
    for (const entry of page) entries.set(entry.signature, entry);
    if (page.length < limit) return [...entries.values()].filter((entry) => !entry.err).reverse();
    if (entries.size === known) throw historyMissing(`the whole history of ${address}`);
    before = page.at(-1)?.signature;
  }
}

/** Whether a node refused a listing because it does not know, or has pruned, its `before` or `until`. */
export function isUnknownSignature(error: unknown): boolean {
  return hasCode(error, "rpc_refused") && error.details.code === UNKNOWN_SIGNATURE;
}

export function historyMissing(what: string): QuorateError {
  return new QuorateError("history_missing", `The RPC node does not have ${what}. Use a node that keeps full history.`);
}

export async function* transactionsFor(rpc: Rpc, address: Address, until?: string): AsyncGenerator<PastTransaction> {
  for (const { signature } of await signaturesFor(rpc, address, until)) {
    const transaction = await readTransaction(rpc, signature);
    if (transaction) yield transaction;
  }
}

/** Gives `undefined` for a transaction that failed, and throws `history_missing` if no node has it. */
export async function readTransaction(
  rpc: Rpc,
  signature: string,
  commitment: "confirmed" | "finalized" = "confirmed",
): Promise<PastTransaction | undefined> {
  const params = [signature, { commitment, encoding: "json", maxSupportedTransactionVersion: 1 }];
  for (const pause of INDEXING_PAUSES_MS) {
    if (pause > 0) await sleep(pause, rpc.options.signal);
    const wire =
      pause > 0
        ? await rpc.fromAny<WireTransaction | null>("getTransaction", params, (found) => found?.meta)
        : await rpc.transaction<WireTransaction>(signature, commitment);
    if (!wire?.meta) continue;
    if (wire.meta.err) return undefined;
    const { header, accountKeys, instructions } = wire.transaction.message;
    const { innerInstructions, loadedAddresses } = wire.meta;
    const keys = [...accountKeys, ...(loadedAddresses?.writable ?? []), ...(loadedAddresses?.readonly ?? [])];
    const steps = instructions
      .flatMap((outer, at) => [outer, ...(innerInstructions?.find((inner) => inner.index === at)?.instructions ?? [])])
      .flatMap((instruction) => decodeStep(instruction, keys) ?? []);
    const time = wire.blockTime ?? (await rpc.call<number>("getBlockTime", [wire.slot]));
    const tags = instructions
      .filter(({ programIdIndex }) => keys[programIdIndex] === COMPUTE_BUDGET_PROGRAM)
      .flatMap(({ accounts }) => accounts.map((at) => keys[at] ?? ""));
    return { signature, slot: wire.slot, time, signers: keys.slice(0, header.numRequiredSignatures), tags, steps };
  }
  throw historyMissing(`transaction ${signature}`);
}

function decodeStep(instruction: WireInstruction, keys: Address[]): Step | undefined {
  const program = keys[instruction.programIdIndex];
  if (program !== MEMO_PROGRAM && program !== SQUADS_PROGRAM) return undefined;
  const accounts = instruction.accounts.map((at) => keys[at] ?? "");
  const data = Buffer.from(base58.decode(instruction.data));
  return program === MEMO_PROGRAM
    ? { type: "memo", text: data.toString("utf8"), signers: accounts }
    : decodeSquadsStep(data, accounts);
}
