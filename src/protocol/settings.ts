import { z } from "zod";
import { CAN_EXECUTE, CAN_INITIATE, CAN_VOTE, holders, type MultisigTerms } from "../../programs-client/accounts.ts";
import type { ConfigAction } from "../../programs-client/config-actions.ts";
import { hasCode, QuorateError } from "../../programs-client/error.ts";
import { addressField } from "./fields.ts";
import { checkCouncilSize, isExecutor, laneTerms } from "./lane.ts";
import { demandOf, describeRule } from "./policy/demand.ts";
import type { PolicyDocument } from "./policy/document.ts";

const PERMISSIONS = { initiate: CAN_INITIATE, vote: CAN_VOTE, execute: CAN_EXECUTE } as const;
export type Permission = keyof typeof PERMISSIONS;
export const PERMISSION_NAMES = ["initiate", "vote", "execute"] as const;

export const timeLockField = z.int().min(0).max(7_776_000);

/** The changes to a council's settings that Quorate proposes. */
export const settingsActionSchema = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("addMember"), address: addressField, permissions: z.int().min(1).max(7) }),
  z.strictObject({ kind: z.literal("removeMember"), address: addressField }),
  z.strictObject({ kind: z.literal("setThreshold"), threshold: z.int().min(1).max(65_535) }),
  z.strictObject({ kind: z.literal("setTimeLock"), timeLock: timeLockField }),
]);

export type SettingsAction = z.infer<typeof settingsActionSchema>;

export function toMask(permissions: readonly Permission[]): number {
  return permissions.reduce((mask, name) => mask | PERMISSIONS[name], 0);
}

export function toPermissions(mask: number): Permission[] {
  return PERMISSION_NAMES.filter((name) => mask & PERMISSIONS[name]);
}

export function applyActions(council: MultisigTerms, actions: readonly ConfigAction[]): MultisigTerms {
  let { threshold, timeLock, members } = council;
  for (const action of actions) {
    if (action.kind === "setThreshold") threshold = action.threshold;
    if (action.kind === "setTimeLock") timeLock = action.timeLock;
    if (action.kind === "addMember")
      members = [...members, { address: action.address, permissions: action.permissions }];
    if (action.kind === "removeMember") members = members.filter((member) => member.address !== action.address);
  }
  return { threshold, timeLock, members, configAuthority: council.configAuthority };
}

/** Refuses settings that Squads would refuse, before anyone has voted on them. */
export function checkSettings(council: MultisigTerms): void {
  const refuse = (message: string): never => {
    throw new QuorateError("invalid_settings", message);
  };
  checkCouncilSize(council);
  const addresses = council.members.map((member) => member.address);
  const twice = addresses.find((address, at) => addresses.indexOf(address) !== at);
  if (twice) refuse(`${twice} would be a member twice. Name each member once.`);
  const missing = PERMISSION_NAMES.find((name) => holders(council, PERMISSIONS[name]).length === 0);
  if (missing) refuse(`No member could ${missing}. Give that permission to one.`);
  const voters = holders(council, CAN_VOTE).length;
  if (council.threshold > voters)
    refuse(`A threshold of ${council.threshold} is more than the ${voters} voters. Lower it.`);
}

/** Refuses a policy and a council under which some rule could never be met, naming the rule. */
export function checkRulesCanBeMet(council: MultisigTerms, policy: Pick<PolicyDocument, "executors" | "rules">): void {
  policy.rules.forEach((rule, at) => {
    try {
      if (!rule.deny) laneTerms(council, policy, demandOf([rule]));
    } catch (error) {
      if (!hasCode(error, "unsatisfiable")) throw error;
      const message = `Rule ${at + 1} (${describeRule(rule)}) could never be met. ${error.message}`;
      throw new QuorateError("unsatisfiable", message, { rule: at + 1 });
    }
  });
}

export function checkPolicyFits(council: MultisigTerms, policy: PolicyDocument): void {
  const stranger = policy.executors.find(({ address }) => !isExecutor(council, address));
  if (stranger) {
    throw new QuorateError(
      "not_an_executor",
      `The executor ${stranger.address} must be a member that can execute and cannot vote. Add it with \`quorate member add ${stranger.address} --permissions execute\`.`,
    );
  }
  checkRulesCanBeMet(council, policy);
}
