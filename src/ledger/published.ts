import type { Address } from "../../programs-client/address.ts";
import { type HistoryEntry, readTransaction, signaturesFor } from "../../programs-client/history.ts";
import { memo } from "../../programs-client/instructions.ts";
import type { Rpc } from "../../programs-client/rpc.ts";
import type { Hash } from "../protocol/hash.ts";
import { formatMemo, parseMemo } from "../protocol/memos.ts";
import type { PolicyDocument } from "../protocol/policy/document.ts";
import { joinPolicy, type Part } from "../protocol/policy/parts.ts";
import { textTag } from "../protocol/tags.ts";
import type { SponsoredPlan } from "./plans.ts";

/** The Memo program can take some 350 units for each byte. */
const PART_UNITS = 500_000;
/** Twice the parts of the largest policy in ASCII. */
const MOST_FETCHED = 750;

export function partPlan(council: Address, part: Part, member: Address): SponsoredPlan {
  return {
    instructions: [memo(formatMemo(part), [member])],
    tags: [textTag(council, part.hash)],
    computeUnits: PART_UNITS,
  };
}

/** The council's policy with this hash, if all of its text is on chain. Whether it is in force is another question. */
export async function readPublishedPolicy(rpc: Rpc, council: Address, hash: Hash): Promise<PolicyDocument | undefined> {
  const policy = joinPolicy(await readParts(rpc, council, hash), hash);
  return policy?.council === council ? policy : undefined;
}

/**
 * All that claims to be a part, from anyone. A listing carries its transactions' memos, so a thousand from strangers
 * cost one call. Transactions are fetched only from a node whose listing has no memos.
 */
export async function readParts(rpc: Rpc, council: Address, hash: Hash): Promise<Part[]> {
  const entries: (HistoryEntry & { memo?: string | null })[] = await signaturesFor(rpc, textTag(council, hash));
  const texts = entries.flatMap((entry) => entry.memo?.replace(/^\[\d+\] /, "") ?? []);
  for (const { signature } of texts.length === 0 ? entries.slice(0, MOST_FETCHED) : []) {
    const steps = (await readTransaction(rpc, signature))?.steps ?? [];
    texts.push(...steps.flatMap((step) => (step.type === "memo" ? step.text : [])));
  }
  return texts.map(parseMemo).filter((found): found is Part => found?.type === "text" && found.hash === hash);
}
