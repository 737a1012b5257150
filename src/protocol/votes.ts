import type { MultisigTerms, Proposal } from "../../programs-client/accounts.ts";
import { QuorateError } from "../../programs-client/error.ts";
import { formatDuration } from "./duration.ts";
import type { RequestDocument } from "./request.ts";
import type { ProposalView } from "./views.ts";

type Ballots = { lane: MultisigTerms; proposal: Proposal; now: number };
type Dates = Pick<RequestDocument, "id" | "expiresAt">;

/** Why a pending request can no longer be made, if so: its time lock starts only with the deciding vote. */
export function tooLate({ id, expiresAt }: Dates, { lane, now }: Ballots): string | undefined {
  if (lane.timeLock === 0 || now + lane.timeLock < expiresAt) return undefined;
  return `It is too late to approve ${id}: it would expire before its time lock of ${formatDuration(lane.timeLock)} ends, so no call would be made. Once it is rejected or has expired, \`quorate retry ${id}\` proposes it again.`;
}

/** Refuses the approval that would show a request as approved, only for it to expire. */
export function requireInTime(request: Dates, ballots: Ballots): void {
  const decides = ballots.proposal.approved.length + 1 >= ballots.lane.threshold;
  const reason = decides && tooLate(request, ballots);
  if (reason) throw new QuorateError("too_late", reason, { id: request.id });
}

type Votes = Pick<ProposalView, "kind" | "approvals" | "voters" | "rejections" | "cancellations"> & { status: string };

/** The votes against a proposal, if there are some and they are too few to stop it. The counts are Squads' own. */
export function dissentOf({ kind, status, approvals, voters, rejections, cancellations }: Votes): string | undefined {
  const { required } = approvals;
  if (status === "pending" && rejections.length > 0)
    return `${rejections.length} of ${voters.length - required + 1} rejections: it can still be approved`;
  if (cancellations.length === 0 || cancellations.length >= required) return undefined;
  const count = `${cancellations.length} of ${required} cancel votes`;
  if (status === "approved")
    return `${count}: ${kind === "request" ? "the call will still be made" : "it will still be carried out"}`;
  if (status === "superseded" && kind === "transaction") return `${count}: a member can still execute it`;
  return ["claimed", "executing", "executed", "unknown"].includes(status) ? `${count}: too few to stop it` : undefined;
}
