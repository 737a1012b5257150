import { hasCode, QuorateError } from "../../programs-client/error.ts";
import { memo } from "../../programs-client/instructions.ts";
import { proposalAddress } from "../../programs-client/pda.ts";
import { newSalt } from "../protocol/hash.ts";
import { formatMemo } from "../protocol/memos.ts";
import { decrypt } from "../secrets/at-rest.ts";
import { type ProposalRow, updateProposal } from "../store/proposals.ts";
import { authorize, type OwnClaim } from "./authorize.ts";
import type { Context, Step } from "./context.ts";
import { hashOf, notYet } from "./examine.ts";
import { receiptPatience } from "./follow.ts";
import { adoptReceipt, pastOf, recordOutcome } from "./outcome.ts";

const MAX_ATTEMPTS = 3;
/** Upstreams forget an idempotency key after a while: Stripe after a day. */
const RETRY_WITHIN_MS = 3_600_000;
/** To a retry, these say that the upstream is busy, perhaps with the first attempt, and not what became of that. */
const BUSY_STATUSES = [408, 409, 425, 429, 502, 503, 504];
const NO_HISTORY =
  "The RPC node no longer has its claim, so the upstream may or may not have received it. Check there.";
const CUT_SHORT = "The gateway stopped during the call, so the upstream may or may not have received it. Check there.";

/** Picks up a call that is journalled and has no outcome: after a crash, or between two attempts. */
export const continueCall: Step = async (context, row) => {
  const { claim } = row.facts;
  if (!claim) return giveUp(context, row, CUT_SHORT);
  try {
    return await attemptCall(context, row, claim);
  } catch (error) {
    if (!hasCode(error, "history_missing")) throw error;
    const { now } = await context.councils.state(row.council);
    if (now - claim.time < receiptPatience(context)) throw error;
    return recordOutcome(context, row, { outcome: "unknown", reason: NO_HISTORY });
  }
};

/**
 * Makes one attempt at the call of a request whose claim is ours. `doubt` is journalled before the attempt and is
 * lifted only when it is certain that nothing was sent. A call in doubt goes out again only under an idempotency key.
 */
export async function attemptCall(
  context: Context,
  claimed: ProposalRow,
  own: OwnClaim,
): Promise<ProposalRow | undefined> {
  const sealedKey = claimed.journal.keys?.[own.key];
  // A backup holds no one-time key. Whatever its journal says, the original may have called since.
  if (!sealedKey) {
    return updateProposal(context.store, claimed, { stage: "following", owner: null, journal: { since: Date.now() } });
  }
  let row = context.knownKeys.has(own.key) ? claimed : await takeUp(context, claimed, own);
  if (row.stage !== "claiming" && row.stage !== "calling") return row;
  const memory = context.knownKeys.get(own.key) ?? { doubt: true };
  if (memory.doubt) row = await updateProposal(context.store, row, { journal: { doubt: true } });

  const authorization = await authorize(context, row, own);
  const { claim, standing } = authorization;
  const { doubt = false, attempts = 0 } = row.journal;
  const since = attempts === 0 ? Date.now() : (row.journal.since ?? 0);
  const stop = (reason: string): Promise<ProposalRow> =>
    giveUp(context, { ...row, facts: { ...row.facts, claim } }, doubt ? (row.facts.reason ?? CUT_SHORT) : reason);
  if ("refusal" in authorization) return stop(authorization.refusal);
  const { request } = authorization;
  const { service, document } = request;
  // Either clock can be behind: this machine's if it was set back, and the chain's if it has halted.
  const age = Math.max(Date.now() - since, (standing.now - claim.time) * 1000);
  if (doubt && !(service.idempotencyHeader && attempts < MAX_ATTEMPTS && age < RETRY_WITHIN_MS)) return stop(CUT_SHORT);
  const stored = await context.secrets.find(standing.council, document.service, service.url, standing.now);
  if (!stored && service.auth !== "none")
    return stop(`The secret of ${document.service} ended before the call. Propose it again.`);
  const secret = stored && service.auth !== "none" ? context.secrets.open(stored) : undefined;
  const tokens = secret && context.secrets.tokensOf(secret, standing.now);
  // An idempotency key counts within one upstream account, and another secret may be another account's. A journal
  // that missed the attempt cannot tell which was used.
  if (doubt && secret && row.journal.secretId !== secret.terms.id) return stop(CUT_SHORT);
  const oneTimeSeed = decrypt(context.keyring, sealedKey, { request: request.hash, key: own.key });

  row = await updateProposal(context.store, row, {
    stage: "calling",
    facts: { claim, reason: undefined },
    journal: { doubt: true, attempts: attempts + 1, since, secretId: secret?.terms.id ?? null },
  });
  memory.doubt = true;
  const result = await context.egress.send(request, { secret, tokens, oneTimeSeed });
  oneTimeSeed.fill(0);

  if (result.outcome === "executed" && !(doubt && BUSY_STATUSES.includes(result.response.status)))
    return recordOutcome(context, row, result);
  const reason =
    result.outcome === "executed"
      ? `The upstream answered a retry with ${result.response.status}, and may have acted on an earlier attempt. Check there.`
      : result.reason;
  const stillInDoubt = doubt || result.outcome !== "failed";
  memory.doubt = stillInDoubt;
  const again = stillInDoubt
    ? service.idempotencyHeader !== undefined
    : result.outcome === "failed" && result.retryable;
  if (!again || attempts + 1 >= MAX_ATTEMPTS)
    return recordOutcome(context, row, { outcome: stillInDoubt ? "unknown" : "failed", reason });
  await updateProposal(context.store, row, { facts: { reason }, journal: { doubt: stillInDoubt } });
  throw notYet(reason);
}

/**
 * Takes over a claim that another process made. The journal may say that nothing was sent only because it is an old
 * copy, so the chain is asked: for a receipt, and for a `resume` memo that this journal does not know. Then this
 * process writes such a memo itself, for the next copy to find.
 */
async function takeUp(context: Context, found: ProposalRow, own: OwnClaim): Promise<ProposalRow> {
  let row = found;
  let past = await pastOf(context, row, ({ claim }) => claim !== undefined);
  if (!past.claim) {
    throw new QuorateError(
      "history_missing",
      "The RPC node does not have the claim. Use a node that keeps full history.",
    );
  }
  if (past.receipts.length === 0 && !row.journal.doubt) {
    const nonce = newSalt();
    row = await updateProposal(context.store, row, { journal: { resumes: [...(row.journal.resumes ?? []), nonce] } });
    const instructions = [memo(formatMemo({ type: "resume", hash: hashOf(row), nonce }), [context.address])];
    const plan = { instructions, tags: [row.council, proposalAddress(row.position)] };
    await context.payer.sendAndConfirm(plan, { commitment: "finalized" });
    // History that shows this memo shows all that another process wrote before it.
    past = await pastOf(context, row, ({ resumes }) => resumes.includes(nonce));
    if (!past.resumes.includes(nonce)) throw notYet("The RPC node does not show our resume memo yet.");
  }
  if (past.receipts.length > 0) return adoptReceipt(context, row, past);
  if (past.resumes.some((nonce) => !row.journal.resumes?.includes(nonce))) {
    row = await updateProposal(context.store, row, { journal: { doubt: true } });
  }
  context.knownKeys.set(own.key, { doubt: row.journal.doubt ?? false });
  return row;
}

function giveUp(context: Context, row: ProposalRow, reason: string): Promise<ProposalRow> {
  return recordOutcome(context, row, { outcome: row.journal.doubt ? "unknown" : "failed", reason });
}
