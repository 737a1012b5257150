import { base58 } from "@scure/base";
import { QuorateError } from "../../programs-client/error.ts";
import { buildCall } from "../../src/protocol/call/call.ts";
import { parsePolicy } from "../../src/protocol/policy/file.ts";
import { matchRule } from "../../src/protocol/policy/match.ts";

export const address = (n) => base58.encode(new Uint8Array(32).fill(n));
export const utf8 = (text) => new TextEncoder().encode(text);
export const policyOf = (rules, url = "https://api.example") => parsePolicy({ services: { api: { url } }, rules });

export function callOf(policy, line, extra = {}) {
  const [method, ...path] = line.split(" ");
  return buildCall(policy, { service: "api", method, path: path.join(" "), ...extra });
}

/** The result, or the code of the refusal. */
export function outcome(run) {
  try {
    return run();
  } catch (error) {
    if (error instanceof QuorateError) return error.code;
    throw error;
  }
}

export const approvalsFor = (policy, line, extra) =>
  outcome(() => matchRule(policy, callOf(policy, line, extra)).demand.approvals);
