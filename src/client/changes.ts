import { CAN_INITIATE, CAN_VOTE, can, holders, type Multisig } from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import type { ConfigAction } from "../../programs-client/config-actions.ts";
import { hasCode, QuorateError } from "../../programs-client/error.ts";
import { type CouncilState, councilView } from "../ledger/council.ts";
import { requirePermission } from "../ledger/permissions.ts";
import { changePlan } from "../ledger/plans.ts";
import { checkChange, describeChange, type ProposedChange } from "../protocol/change.ts";
import { newSalt } from "../protocol/hash.ts";
import type { PolicyContent, PolicyDocument } from "../protocol/policy/document.ts";
import { parsePolicy } from "../protocol/policy/file.ts";
import { applyActions, type Permission, type SettingsAction, toMask } from "../protocol/settings.ts";
import type { GatewayView, PlacedQuote, ProposalView } from "../protocol/views.ts";
import { persist } from "./api.ts";
import type { Subject } from "./review.ts";
import type { Session } from "./session.ts";

/** The policy in force, if there is one and the gateway still has it. A lost policy must not block its replacement. */
export async function currentPolicy(session: Session, state: CouncilState): Promise<PolicyDocument | undefined> {
  return session.policyInForce(state).catch((error: unknown) => {
    if (hasCode(error, "no_policy", "document_missing", "unverified")) return undefined;
    throw error;
  });
}

export function settingsSubject(state: CouncilState, actions: ConfigAction[]): Subject {
  const after = { ...state.council, ...applyActions(state.council, actions) };
  const summary = describeChange({ kind: "settings", actions });
  return { kind: "settings", summary, before: councilView(state), after: councilView({ ...state, council: after }) };
}

export async function proposePolicy(session: Session, policy: PolicyContent | object): Promise<ProposalView> {
  const content = parsePolicy(policy);
  const [state, gateway] = await Promise.all([session.state(), session.api.publicJson<GatewayView>("/v1/gateway")]);
  const document: PolicyDocument = {
    version: 1,
    kind: "policy",
    council: session.council,
    sequence: (state.policy?.sequence ?? 0) + 1,
    replaces: state.policy?.hash ?? null,
    salt: newSalt(),
    ...content,
    executors: content.executors ?? [{ address: gateway.executor, boxKey: gateway.boxKey }],
  };
  const subject: Subject = { kind: "policy", document, current: await currentPolicy(session, state) };
  return proposeChange(session, state, { kind: "policy", document }, subject);
}

export function addMember(
  session: Session,
  address: Address,
  permissions: readonly Permission[],
): Promise<ProposalView> {
  return proposeSettings(session, (council) => {
    if (isMember(council, address)) throw new QuorateError("invalid_settings", `${address} is a member already.`);
    return [{ kind: "addMember", address, permissions: toMask(permissions) }];
  });
}

export function removeMember(session: Session, address: Address): Promise<ProposalView> {
  return proposeSettings(session, (council) => {
    if (isMember(council, address)) return [{ kind: "removeMember", address }];
    throw new QuorateError(
      "invalid_settings",
      `${address} is not a member. \`quorate council show\` lists those who are.`,
    );
  });
}

async function proposeSettings(session: Session, plan: (council: Multisig) => SettingsAction[]): Promise<ProposalView> {
  const state = await session.state();
  const actions = keepUnanimous(state.council, plan(state.council));
  return proposeChange(session, state, { kind: "settings", actions }, settingsSubject(state, actions));
}

/** A council that needs all its voters goes on needing all of them. */
function keepUnanimous(council: Multisig, actions: SettingsAction[]): SettingsAction[] {
  const voters = holders(applyActions(council, actions), CAN_VOTE).length;
  const wasUnanimous = council.threshold === holders(council, CAN_VOTE).length;
  return wasUnanimous && voters !== council.threshold && voters > 0
    ? [...actions, { kind: "setThreshold", threshold: voters }]
    : actions;
}

function isMember(council: Multisig, address: Address): boolean {
  return council.members.some((member) => member.address === address);
}

async function proposeChange(
  session: Session,
  state: CouncilState,
  change: ProposedChange,
  subject: Subject,
): Promise<ProposalView> {
  const { council } = state;
  const proposer = session.wallet.address;
  requirePermission(council, proposer, CAN_INITIATE);
  checkChange(change, council, state.policy, await currentPolicy(session, state));
  const approve = can(council, proposer, CAN_VOTE);
  await session.beforeSigning({ action: "propose", subject, approves: approve });
  return persist(["index_taken", "transaction_expired"], 60_000, async () => {
    const quote = await session.call<PlacedQuote & { deposit: number }>("/changes/quote", { body: { change } });
    const { index, feePayer, deposit } = quote;
    const by = { position: { multisig: council.address, index }, proposer, feePayer, approve };
    const transaction = await session.sign(changePlan(change, deposit, by), quote);
    return session.call("/changes", { body: { change, index, approve, deposit, transaction } });
  });
}
