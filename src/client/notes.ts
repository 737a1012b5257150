import type { ConfigAction } from "../../programs-client/config-actions.ts";
import { QuorateError } from "../../programs-client/error.ts";
import { type ProposalView, type SameCalls, sameCallsSchema } from "../protocol/views.ts";
import { allWithStatus, list } from "./read.ts";
import type { Remarks, Signing } from "./review.ts";
import type { Session } from "./session.ts";

// What other proposals mean for this one. Only the gateway can list them, so this is its word, and is kept apart from
// what the client has checked. A list that cannot be had is said to be missing, and never stops a vote.

const MOST_NAMED = 20;
const RETRY = "`quorate retry ID` proposes such a request again.";
const FATES: Record<SameCalls["items"][number]["status"], string> = {
  pending: "is still open",
  approved: "is approved",
  executing: "is being made",
  executed: "was made",
  unknown: "may have been made",
};

function orMissing(error: unknown): undefined {
  if (error instanceof QuorateError) return undefined;
  throw error;
}

async function sameCallNotes(asking: Promise<unknown>): Promise<Remarks> {
  const found = sameCallsSchema.safeParse(await asking.catch(orMissing)).data;
  if (!found) return { notes: ["The gateway did not say whether another request asks for this call."] };
  const { items, since } = found;
  const others = items.map(({ id, status }) => `${id}, which ${FATES[status]}`).join(", and as ");
  const day = since !== undefined && new Date(since * 1000).toISOString().slice(0, 16).replace("T", " ");
  const notes = [
    ...(others ? [`This is the same call as ${others}. Let it pass only if the call is meant to be made again.`] : []),
    ...(day ? [`This council is busy, so requests from before ${day} UTC were not searched for the same call.`] : []),
  ];
  return { ...(others && { sameCallAs: items.map(({ id }) => id) }), ...(notes.length > 0 && { notes }) };
}

export function sameCallsAs(session: Session, id: string): Promise<Remarks> {
  return sameCallNotes(session.call(`/proposals/${id}/same-calls`));
}

/** For a person who is about to propose a request. Any other signing has its notes already. */
export async function withSameCalls(session: Session, signing: Signing): Promise<Signing> {
  if (signing.action !== "propose" || signing.subject.kind !== "request") return signing;
  const { subject } = signing;
  const notes = await sameCallNotes(session.call("/same-calls", { body: { document: subject.document } }));
  return { ...signing, subject: { ...subject, ...notes } };
}

/** Squads ends what is open when members, threshold or time lock change, and not for a spending limit. */
export function changesCouncil(actions: readonly ConfigAction[]): boolean {
  return actions.some(({ kind }) => ["addMember", "removeMember", "setThreshold", "setTimeLock"].includes(kind));
}

/** What a new policy or a change of the council would end. `own` is the id of its proposal, if it has one yet. */
export async function supersededBy(session: Session, change: "policy" | "council", own?: string): Promise<Remarks> {
  const lister = { list: list.bind(undefined, session) };
  const open = await Promise.all([allWithStatus(lister, "pending"), allWithStatus(lister, "approved")]).catch(
    orMissing,
  );
  const ends = ({ id, kind }: ProposalView): boolean =>
    id !== own && (change === "council" || kind === "request" || kind === "policy");
  const supersedes = open && [
    ...new Set(
      open
        .flat()
        .filter(ends)
        .map(({ id }) => id),
    ),
  ];
  if (!supersedes)
    return {
      notes: [
        `If this takes effect, the open requests and proposals are superseded. They could not be listed. ${RETRY}`,
      ],
    };
  if (supersedes.length === 0) {
    const note = "If this takes effect, open requests and proposals are superseded. No other is open now.";
    return { supersedes, ...(change === "council" && { notes: [note] }) };
  }
  return {
    supersedes,
    notes: [
      `If this takes effect, these open requests and proposals are superseded: ${namedIds(supersedes)}. ${RETRY}`,
    ],
  };
}

function namedIds(ids: string[]): string {
  const more = ids.length - MOST_NAMED;
  return `${ids.slice(0, MOST_NAMED).join(", ")}${more > 0 ? `, and ${more} more that \`quorate list --all\` shows` : ""}`;
}
