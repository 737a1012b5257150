import { hasCode } from "../../programs-client/error.ts";
import { sleep } from "../../programs-client/sleep.ts";
import type { CallResponse } from "../egress/egress.ts";
import { councilIn } from "../ledger/council.ts";
import { emptyPast, lastWord, type Past, readPast } from "../ledger/past.ts";
import { hashDocument, newSalt } from "../protocol/hash.ts";
import type { Receipt } from "../protocol/memos.ts";
import type { ResponseDocument } from "../protocol/request.ts";
import { getProposal } from "../store/proposal-queries.ts";
import { type ProposalRow, type StoredDocument, updateProposal } from "../store/proposals.ts";
import type { Context } from "./context.ts";
import { hashOf } from "./examine.ts";

type Result = { outcome: "executed"; response: CallResponse } | { outcome: "failed" | "unknown"; reason: string };

const WRITE_ATTEMPTS = 30;

/** `expected` is what history must come to show, and is waited for a few seconds. */
export async function pastOf(
  context: Context,
  { position }: ProposalRow,
  expected?: (past: Past) => boolean,
): Promise<Past> {
  const lane = councilIn(await context.rpc.snapshot([position.multisig]), position.multisig);
  return readPast(context.rpc, lane, position, expected);
}

/** For those who can do without a history that the node has pruned. */
export function pastOrNothing(...args: Parameters<typeof pastOf>): Promise<Past> {
  return pastOf(...args).catch((error: unknown): Past => {
    if (hasCode(error, "history_missing")) return emptyPast();
    throw error;
  });
}

/** Stores what came of a call and destroys its one-time key. The receipt is owed from here on. */
export async function recordOutcome(context: Context, found: ProposalRow, result: Result): Promise<ProposalRow> {
  const stored = result.outcome === "executed" ? responseDocument(found, result.response) : undefined;
  const receipt: Receipt = {
    outcome: result.outcome,
    status: result.outcome === "executed" ? result.response.status : null,
    responseHash: stored?.hash ?? null,
    secretId: found.journal.secretId ?? null,
  };
  const change = {
    status: result.outcome,
    stage: "settling" as const,
    owner: context.instance,
    facts: { claim: found.facts.claim, reason: "reason" in result ? result.reason : undefined },
    journal: { receipt, keys: undefined },
  };
  // This process holds the only copy of a response. It outlasts a database fault, and it overrules a gateway that
  // took this one for dead and wrote `unknown`.
  for (let attempt = 1, row = found; ; attempt++) {
    try {
      if (attempt > 1) row = (await getProposal(context.store.db, found.council, found.id)) ?? found;
      const recorded = row.status === "executed" ? row : await updateProposal(context.store, row, change, stored);
      // The claim's own key is remembered until its receipt is on chain.
      for (const key of Object.keys(found.journal.keys ?? {}))
        if (key !== found.facts.claim?.key) context.knownKeys.delete(key);
      context.log.info(
        { council: row.council, id: row.id, outcome: receipt.outcome, status: receipt.status },
        "call finished",
      );
      return recorded;
    } catch (error) {
      if (!stored || attempt === WRITE_ATTEMPTS) throw error;
      if (!hasCode(error, "row_changed")) await sleep(1000);
    }
  }
}

/** Takes the outcome from a receipt that another executor, or this one in an earlier life, has written. */
export function adoptReceipt(context: Context, row: ProposalRow, past: Past): Promise<ProposalRow> {
  const receipt = lastWord(past.receipts);
  return updateProposal(context.store, row, {
    status: receipt?.outcome ?? "unknown",
    stage: past.closed ? "done" : "closing",
    owner: null,
    facts: {
      claim: past.claim,
      receipt,
      reason: "This outcome is from the receipt on chain. This database never held the response.",
    },
    journal: { keys: undefined },
  });
}

function responseDocument(row: ProposalRow, { status, headers, body, truncated }: CallResponse): StoredDocument {
  const document: ResponseDocument = {
    version: 1,
    kind: "response",
    request: hashOf(row),
    status,
    headers,
    body: Buffer.from(body).toString("base64"),
    truncated,
    salt: newSalt(),
  };
  return { hash: hashDocument(document), document };
}
