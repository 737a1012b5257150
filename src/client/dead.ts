import { CAN_VOTE, can, holders } from "../../programs-client/accounts.ts";
import { isAddress } from "../../programs-client/address.ts";
import { hasCode } from "../../programs-client/error.ts";
import { type Position, proposalAddress, transactionAddress } from "../../programs-client/pda.ts";
import type { Snapshot } from "../../programs-client/rpc.ts";
import { evidenceOf, readStanding, type Standing } from "../ledger/evidence.ts";
import { requestMemoOf } from "../ledger/past.ts";
import { changeOf, judgeChange } from "../protocol/change.ts";
import { judge } from "../protocol/judge.ts";
import { type RequestDocument, requestDocumentSchema } from "../protocol/request.ts";
import type { ProposalView } from "../protocol/views.ts";
import type { Session } from "./session.ts";
import type { SweepVote } from "./sweep-plan.ts";

/** A proposal that the chain shows can never take effect, and whose accounts are still open. */
export interface Dead extends SweepVote {
  /** The gateway's name for it. */
  id: string;
  /** Whether this member can still add a vote. */
  due: boolean;
  /** The votes that it lacks before it can be closed. */
  lacking: number;
  rent: number;
}

export function rentIn(snapshot: Snapshot, position: Position): number {
  const lamports = (address: string): number => snapshot.accounts.get(address)?.lamports ?? 0;
  return lamports(transactionAddress(position)) + lamports(proposalAddress(position));
}

/** Checks the gateway's word that a proposal is dead. Gives "unproven" if the chain does not bear it out. */
export async function checkDead(session: Session, view: ProposalView): Promise<Dead | "closed" | "unproven"> {
  if (!isAddress(view.lane) || !Number.isSafeInteger(view.index) || view.index < 1) return "unproven";
  const position = { multisig: view.lane, index: view.index };
  try {
    const standing = await readStanding(session.rpc, session.council, position, session);
    if (standing.closed) return "closed";
    const { proposal, lane, snapshot } = standing;
    const found = { id: view.id, position, rent: rentIn(snapshot, position) };
    if (proposal.status === "Rejected" || proposal.status === "Cancelled")
      return { ...found, vote: "reject", due: false, lacking: 0 };
    if (!["Active", "Approved"].includes(proposal.status) || !(await isDead(session, standing))) return "unproven";
    const [vote, given, needed] =
      proposal.status === "Active"
        ? (["reject", proposal.rejected, holders(lane, CAN_VOTE).length - lane.threshold + 1] as const)
        : (["cancel", proposal.cancelled, lane.threshold] as const);
    // Squads takes no rejection of a stale proposal, and closes it without one.
    if (vote === "reject" && proposal.index <= lane.staleIndex) return { ...found, vote, due: false, lacking: 0 };
    const member = session.wallet.address;
    const due = can(lane, member, CAN_VOTE) && !given.includes(member);
    return { ...found, vote, due, lacking: Math.max(needed - given.length, 1) };
  } catch (error) {
    if (hasCode(error, "history_missing")) return "closed";
    if (hasCode(error, "not_on_chain", "document_missing", "unverified")) return "unproven";
    throw error;
  }
}

/** A document that the gateway withholds or alters proves nothing: the true one may be alive at another gateway. */
async function isDead(session: Session, standing: Standing): Promise<boolean> {
  const { transaction, proposal, council, lane, policy, now } = standing;
  if (lane.address === council.address) {
    const change = changeOf(transaction);
    return change !== undefined && judgeChange(change, proposal, council, policy).status === "superseded";
  }
  const memo = requestMemoOf(transaction);
  // Another council's live request would be judged invalid here.
  if (memo?.council !== council.address) return false;
  if (now > memo.expiresAt) return true;
  const document = await session.document<RequestDocument>(memo.hash, requestDocumentSchema);
  if (document.policy !== policy?.hash) return true;
  const { status } = judge(evidenceOf(standing, document, await session.policy(document.policy)));
  return status === "expired" || status === "superseded" || status === "invalid";
}
