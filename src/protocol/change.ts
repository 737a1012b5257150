import { z } from "zod";
import {
  CAN_EXECUTE,
  can,
  type Multisig,
  type MultisigTerms,
  type Proposal,
  type SquadsTransaction,
} from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import type { ConfigAction } from "../../programs-client/config-actions.ts";
import { QuorateError } from "../../programs-client/error.ts";
import { isSameMessage, leadingMemo } from "../../programs-client/vault-message.ts";
import { askTheAdmin } from "./admin.ts";
import { formatDuration } from "./duration.ts";
import type { Hash } from "./hash.ts";
import { parseMemo } from "./memos.ts";
import { type PolicyDocument, policyDocumentSchema } from "./policy/document.ts";
import { type PolicyLink, policyMessage } from "./policy-record.ts";
import {
  applyActions,
  checkPolicyFits,
  checkRulesCanBeMet,
  checkSettings,
  type SettingsAction,
  settingsActionSchema,
  toPermissions,
} from "./settings.ts";

/** What one of a council's own proposals does. */
export type Change = ({ kind: "policy" } & PolicyLink) | { kind: "settings"; actions: ConfigAction[] };

/** A change as a member proposes it. */
export type ProposedChange =
  { kind: "policy"; document: PolicyDocument } | { kind: "settings"; actions: SettingsAction[] };

export const proposedChangeSchema = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("policy"), document: policyDocumentSchema }),
  z.strictObject({ kind: z.literal("settings"), actions: z.array(settingsActionSchema).min(1).max(12) }),
]);

export interface PolicyInForce {
  sequence: number;
  hash: Hash;
}

/** Gives `undefined` for a transaction that is none of Quorate's business. */
export function changeOf(transaction: SquadsTransaction): Change | undefined {
  if (transaction.kind === "config") return { kind: "settings", actions: transaction.actions };
  const memo = parseMemo(leadingMemo(transaction.message));
  if (memo?.type !== "policy" || memo.council !== transaction.multisig || transaction.vaultIndex !== 0)
    return undefined;
  const { type: _, ...link } = memo;
  return isSameMessage(transaction.message, policyMessage(link)) ? { kind: "policy", ...link } : undefined;
}

export type ChangeVerdict =
  | { status: "pending" | "executed" }
  | { status: "rejected" | "cancelled" | "superseded"; reason: string }
  | { status: "approved"; readyAt: number };

export function judgeChange(
  change: Change,
  proposal: Proposal,
  council: Multisig,
  inForce: PolicyInForce | undefined,
): ChangeVerdict {
  if (proposal.status === "Executed") return { status: "executed" };
  if (proposal.status === "Rejected") return { status: "rejected", reason: "The voters rejected it." };
  if (proposal.status === "Cancelled") return { status: "cancelled", reason: "The voters cancelled it." };
  if (proposal.index <= council.staleIndex) {
    return { status: "superseded", reason: "The council has changed since it was proposed. Propose it again." };
  }
  if (change.kind === "policy" && !follows(change, inForce)) {
    return { status: "superseded", reason: "Another policy took effect first. Propose it again." };
  }
  if (proposal.status === "Approved") return { status: "approved", readyAt: proposal.since + council.timeLock };
  return { status: "pending" };
}

/** Refuses a change that could not take effect, or that would leave a rule of `policy` impossible to meet. */
export function checkChange(
  change: ProposedChange,
  council: Multisig,
  inForce: PolicyInForce | undefined,
  policy: PolicyDocument | undefined,
): void {
  if (change.kind === "policy") {
    if (change.document.council !== council.address || !follows(change.document, inForce)) {
      throw new QuorateError("superseded", "This policy does not follow the one in force. Propose it again.");
    }
    checkPolicyFits(council, change.document);
    return;
  }
  if (council.configAuthority) throw askTheAdmin(council.configAuthority);
  checkSettingsChange(council, change.actions, policy);
}

export function checkSettingsChange(
  council: MultisigTerms,
  actions: readonly ConfigAction[],
  policy: PolicyDocument | undefined,
): void {
  const after = applyActions(council, actions);
  checkSettings(after, council);
  if (policy) checkRulesCanBeMet(after, policy, council);
}

/** Only a member's leaving, if only to come back with other permissions, can put a rule out of reach. */
export function mayBreakRules(actions: readonly ConfigAction[]): boolean {
  return actions.some(({ kind }) => kind === "removeMember");
}

/** Whether the actions let an executor execute that cannot yet, and take no rent but that of seats. */
export function seatsExecutor(council: MultisigTerms, actions: readonly ConfigAction[], executor: Address): boolean {
  return (
    !can(council, executor, CAN_EXECUTE) &&
    can(applyActions(council, actions), executor, CAN_EXECUTE) &&
    actions.every(({ kind }) => kind !== "addSpendingLimit" && kind !== "removeSpendingLimit")
  );
}

function follows(next: Pick<PolicyLink, "sequence" | "replaces">, inForce: PolicyInForce | undefined): boolean {
  return next.sequence === (inForce?.sequence ?? 0) + 1 && next.replaces === (inForce?.hash ?? null);
}

export function describeChange(change: Change): string {
  if (change.kind === "policy") return `Put policy ${change.sequence} in force`;
  const { actions } = change;
  const isReturn = (at: number): boolean => {
    const [left, came] = [actions[at - 1], actions[at]];
    return left?.kind === "removeMember" && came?.kind === "addMember" && left.address === came.address;
  };
  return actions
    .flatMap((action, at) => {
      if (action.kind === "addMember" && isReturn(at))
        return `Set the permissions of ${action.address} to ${toPermissions(action.permissions).join(", ") || "none"}`;
      return isReturn(at + 1) ? [] : describeAction(action);
    })
    .join("; ");
}

function describeAction(action: ConfigAction): string {
  switch (action.kind) {
    case "addMember":
      return `Add ${action.address} (${toPermissions(action.permissions).join(", ")})`;
    case "removeMember":
      return `Remove ${action.address}`;
    case "setThreshold":
      return `Set the threshold to ${action.threshold}`;
    case "setTimeLock":
      return `Set the time lock to ${formatDuration(action.timeLock)}`;
    case "setRentCollector":
      return `Send the rent of closed proposals to ${action.address ?? "nobody"}`;
    case "removeSpendingLimit":
      return `Remove spending limit ${action.address}`;
    case "addSpendingLimit": {
      const to = action.destinations.join(", ") || "anyone";
      return `Let ${action.members.join(", ")} send ${action.amount} base units of ${action.mint} from vault ${action.vaultIndex} to ${to} (${action.period})`;
    }
  }
}
