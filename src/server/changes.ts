import { z } from "zod";
import { CAN_EXECUTE, CAN_INITIATE, CAN_VOTE } from "../../programs-client/accounts.ts";
import { QuorateError } from "../../programs-client/error.ts";
import { loadAccounts } from "../../programs-client/lookup-tables.ts";
import { confirm } from "../../programs-client/send.ts";
import { checkSettingsFor } from "../executor/changes.ts";
import { standingOf } from "../executor/examine.ts";
import { requirePermission } from "../ledger/permissions.ts";
import { changePlan, executionPlan } from "../ledger/plans.ts";
import { checkChange, type ProposedChange, proposedChangeSchema, seatsExecutor } from "../protocol/change.ts";
import { hashDocument } from "../protocol/hash.ts";
import { POLICY_RECORD_BYTES, policyRecordAddress } from "../protocol/policy-record.ts";
import { councilProposalId } from "../protocol/request.ts";
import { checkVaultProposal, fromProposed } from "../protocol/vault-proposal.ts";
import type { PlacedQuote } from "../protocol/views.ts";
import { putDocument } from "../store/documents.ts";
import type { ProposalRow } from "../store/proposals.ts";
import type { Actor, Services } from "./app-context.ts";
import { findProposal, manage } from "./proposals.ts";

export const signedChangeSchema = z.strictObject({
  change: proposedChangeSchema,
  index: z.int().min(1),
  approve: z.boolean(),
  deposit: z.int().min(0),
  transaction: z.string().max(2000),
});

export async function quoteChange(
  services: Services,
  actor: Actor,
  change: ProposedChange,
): Promise<PlacedQuote & { deposit: number }> {
  const deposit = await admit(services, actor, change);
  const applicant = { member: actor.member, ticket: ticketOf(actor.member, change) };
  const { multisig, index } = await services.sponsor.lanes.ofCouncil(actor.council).quote(applicant);
  return { ...(await services.sponsor.quote()), lane: multisig, index, deposit };
}

/** Sends a proposal of a policy, settings or a vault transaction, and returns once that is confirmed. */
export async function proposeChange(
  services: Services,
  actor: Actor,
  signed: z.infer<typeof signedChangeSchema>,
): Promise<ProposalRow> {
  const { context, sponsor, scheduler } = services;
  const { change, index, approve, deposit } = signed;
  const { member, council } = actor;
  if (deposit !== (await admit(services, actor, change))) {
    throw new QuorateError("index_taken", "The deposit is no longer the quoted one. Get a new quote and sign again.");
  }
  if (change.kind === "transaction") {
    const proposal = fromProposed(change);
    const loaded = await loadAccounts(context.rpc, proposal.message);
    checkVaultProposal(proposal, { multisig: council.address, index }, context.address, loaded);
  }
  if (approve) requirePermission(council, member, CAN_VOTE);
  const by = { position: { multisig: council.address, index }, proposer: member, feePayer: context.address, approve };
  const transaction = await sponsor.countersign(signed.transaction, changePlan(change, deposit, by), member);
  const { quota } = sponsor;
  let freeRoom: (() => void) | undefined;
  let freeFunds: (() => void) | undefined;
  const land = async (onSent: () => void): Promise<void> => {
    freeRoom = await quota.keepRoom(services, actor);
    freeFunds = await quota.keepFunds(services, actor);
    if (change.kind === "policy")
      await putDocument(context.store.db, council.address, hashDocument(change.document), change.document);
    await quota.submit(services, member, transaction);
    onSent();
    await confirm(context.rpc, transaction);
  };
  const row = await sponsor.lanes
    .ofCouncil(council)
    .send({ member, ticket: ticketOf(member, change) }, by.position, land)
    .then(() => findProposal(services, council.address, councilProposalId(index)))
    .finally(() => {
      freeRoom?.();
      freeFunds?.();
    });
  return scheduler.refresh(await manage(services, row));
}

/** Sends a member's execution of the proposal that seats the executor, which the executor cannot execute itself. */
export async function executeSeating(
  services: Services,
  actor: Actor,
  signed: { index: number; transaction: string },
): Promise<ProposalRow> {
  const { context, sponsor, scheduler } = services;
  const { council, member } = actor;
  requirePermission(council, member, CAN_EXECUTE);
  const row = await findProposal(services, council.address, councilProposalId(signed.index));
  const standing = await standingOf(context, row);
  const actions = standing.transaction.kind === "config" ? standing.transaction.actions : [];
  if (standing.proposal.status !== "Executed") {
    if (!seatsExecutor(standing.council, actions, context.address)) {
      throw new QuorateError(
        "not_sponsored",
        `The gateway pays a member to execute only the proposal that seats its executor, and ${row.id} is another. Use a Squads client.`,
      );
    }
    await checkSettingsFor(context, standing, actions);
    const plan = executionPlan(row.position, member, context.address);
    const transaction = await sponsor.countersign(signed.transaction, plan, member);
    await sponsor.quota.submit(services, member, transaction);
    await confirm(context.rpc, transaction);
  }
  return scheduler.refresh(await findProposal(services, council.address, row.id));
}

/** Two members may propose the very same change of settings. */
function ticketOf(member: string, change: ProposedChange): string {
  return `${member} ${hashDocument(change)}`;
}

/** Refuses a change that could not take effect, and gives the lamports that its policy record still lacks. */
async function admit(services: Services, actor: Actor, change: ProposedChange): Promise<number> {
  const { context, sponsor } = services;
  const { council, policy } = actor;
  requirePermission(council, actor.member, CAN_INITIATE);
  checkChange(change, council, policy, undefined);
  if (change.kind === "settings") await checkSettingsFor(context, actor, change.actions);
  await sponsor.requireMeans(services, actor);
  if (change.kind !== "policy") return 0;
  const record = policyRecordAddress(council.address, change.document.sequence);
  const [rent, snapshot] = await Promise.all([
    context.rpc.rentExemption(POLICY_RECORD_BYTES),
    context.rpc.snapshot([record], "processed"),
  ]);
  return Math.max(rent - (snapshot.accounts.get(record)?.lamports ?? 0), 0);
}
