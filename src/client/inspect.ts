import { isAddress } from "../../programs-client/address.ts";
import { transactionAddress } from "../../programs-client/pda.ts";
import { evidenceOf, readStanding, type Standing } from "../ledger/evidence.ts";
import { requestMemoOf } from "../ledger/past.ts";
import { readLimitMints, readVaultProposal } from "../ledger/readings.ts";
import { firstUseOfId } from "../ledger/request-ids.ts";
import { changeOf, judgeChange } from "../protocol/change.ts";
import { judge } from "../protocol/judge.ts";
import { matchRequest } from "../protocol/policy/allowance-match.ts";
import { councilProposalId, type RequestDocument, requestDocumentSchema } from "../protocol/request.ts";
import type { MatchedRequest } from "../protocol/request-message.ts";
import type { ProposalView } from "../protocol/views.ts";
import { persist } from "./api.ts";
import { currentPolicy, settingsSubject } from "./changes.ts";
import { requestSubject } from "./propose.ts";
import type { Subject } from "./review.ts";
import { type Session, unverified } from "./session.ts";

export interface Inspection {
  subject: Subject;
  standing: Standing;
  /** How it stands by the chain, whatever the gateway says. */
  verdict: { status: string; reason?: string; matched?: MatchedRequest };
}

/** Works out from the chain what a proposal is. The gateway's view says only where to look. */
export async function inspect(session: Session, view: ProposalView): Promise<Inspection> {
  if (!isAddress(view.lane) || !Number.isSafeInteger(view.index)) throw unverified("The gateway names no proposal.");
  const position = { multisig: view.lane, index: view.index };
  const standing = await persist(["not_on_chain"], 5000, () =>
    readStanding(session.rpc, session.council, position, session),
  );
  return view.lane === session.council
    ? inspectChange(session, view, standing)
    : inspectRequest(session, view, standing);
}

/** An id belongs to the first proposal made under it, so a later one is not the request that the voter means. */
export async function checkFirstUse(session: Session, view: ProposalView, standing: Standing): Promise<void> {
  if (view.lane === session.council) return;
  // One from the last moments may not be listed yet. The executor waits for that, so a vote need not.
  const own = transactionAddress(standing.proposal);
  const first = await firstUseOfId(session.rpc, standing.council, view.id, own);
  if (first && first !== own) {
    throw unverified(`The id ${view.id} belongs to an earlier proposal than the one that the gateway points at.`);
  }
}

async function inspectRequest(session: Session, view: ProposalView, standing: Standing): Promise<Inspection> {
  const hash = requestMemoOf(standing.transaction)?.hash;
  if (!hash) throw unverified("The gateway points at a proposal that is not a request.");
  const document = await session.document<RequestDocument>(hash, requestDocumentSchema);
  if (document.id !== view.id) throw unverified("The gateway points at another request's proposal.");
  const policy = await session.policy(document.policy);
  const verdict = judge(evidenceOf(standing, document, policy));
  if (verdict.status === "invalid") throw unverified(verdict.reason);
  const matched =
    "matched" in verdict ? verdict.matched : { document, hash, policy, match: matchRequest(policy, document) };
  return { subject: requestSubject(matched), standing, verdict };
}

async function inspectChange(session: Session, view: ProposalView, standing: Standing): Promise<Inspection> {
  const change = changeOf(standing.transaction);
  if (view.id !== councilProposalId(view.index)) throw unverified("The gateway points at a proposal of another kind.");
  const verdict = judgeChange(change, standing.proposal, standing.council, standing.policy);
  if (change.kind === "transaction") {
    const reading = await readVaultProposal(session.rpc, session.council, standing.policy?.sequence ?? 0, change);
    return { subject: { kind: "transaction", ...reading }, standing, verdict };
  }
  if (change.kind === "settings") {
    const isOpen = verdict.status === "pending" || verdict.status === "approved";
    const subject = settingsSubject(
      standing,
      change.actions,
      isOpen ? await currentPolicy(session, standing) : undefined,
      await readLimitMints(session.rpc, change.actions),
    );
    // Both views start from today's council, which tells nothing of a change that has ended.
    return { subject: isOpen ? subject : { ...subject, after: subject.before, warnings: [] }, standing, verdict };
  }
  const document = await session.policy(change.hash);
  if (
    document.council !== change.council ||
    document.sequence !== change.sequence ||
    document.replaces !== change.replaces
  ) {
    throw unverified("The policy's document and its proposal disagree on what it replaces.");
  }
  const current = standing.policy?.hash === change.replaces ? await currentPolicy(session, standing) : undefined;
  return { subject: { kind: "policy", document, current }, standing, verdict };
}
