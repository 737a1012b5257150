import { z } from "zod";
import type { Multisig, Proposal, SquadsTransaction } from "../../programs-client/accounts.ts";
import type { ConfigAction } from "../../programs-client/config-actions.ts";
import { QuorateError } from "../../programs-client/error.ts";
import { isSameMessage, leadingMemo } from "../../programs-client/vault-message.ts";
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
  const after = applyActions(council, change.actions);
  checkSettings(after);
  if (policy) checkRulesCanBeMet(after, policy);
}

function follows(next: Pick<PolicyLink, "sequence" | "replaces">, inForce: PolicyInForce | undefined): boolean {
  return next.sequence === (inForce?.sequence ?? 0) + 1 && next.replaces === (inForce?.hash ?? null);
}

export function describeChange(change: Change): string {
  return change.kind === "policy"
    ? `Put policy ${change.sequence} in force`
    : change.actions.map(describeAction).join("; ");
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
