import { readFileSync } from "node:fs";
import { QuorateError } from "../../../programs-client/error.ts";
import { buildCall } from "../../protocol/call/call.ts";
import type { PolicyContent } from "../../protocol/policy/document.ts";
import { parsePolicyFile } from "../../protocol/policy/file.ts";
import { lintPolicy } from "../../protocol/policy/lint.ts";
import { describeDemand, describeRule, matchRule } from "../../protocol/policy/match.ts";
import { visible } from "../../protocol/visible.ts";
import { asMember } from "../member.ts";
import type { Options } from "../options.ts";
import { paint, print, say } from "../output.ts";
import { policyLines } from "../render-subject.ts";
import { type CallOptions, callInput, printProposal, type WaitOption } from "./requests.ts";

function load(file: string): { policy: PolicyContent; warnings: string[] } {
  const policy = parsePolicyFile(readFileSync(file), file);
  const warnings = lintPolicy(policy);
  for (const warning of warnings) say(`${paint("yellow", "warning:")} ${visible(warning)}`);
  return { policy, warnings };
}

/** Needs no gateway, chain or key. */
export async function check(
  options: Options & CallOptions,
  file: string,
  ...words: (string | undefined)[]
): Promise<void> {
  const { policy, warnings } = load(file);
  const result = { valid: true, policy, warnings };
  if (words[0] === undefined) {
    const rules = policy.rules.map((rule, at) => `  ${at + 1}. ${describeRule(rule)}`);
    const heading = `${file} is valid. Services: ${Object.keys(policy.services).join(", ") || "none"}. Rules:`;
    return print(options, result, [heading, ...rules].join("\n"));
  }
  if (words[2] === undefined) throw new QuorateError("usage", "To try a call, give all of SERVICE METHOD PATH.");
  const call = buildCall(policy, await callInput(words, options));
  const { rule, demand, reasons } = matchRule(policy, call);
  const lines = [
    `${call.method} ${call.url} needs ${describeDemand(demand)}.`,
    ...reasons.map((reason) => `  ${reason}`),
  ];
  const tried = { method: call.method, url: call.url, rule: rule + 1, ...demand, reasons };
  print(options, { ...result, call: tried }, lines.map((line) => visible(line)).join("\n"));
}

export function propose(options: Options & WaitOption, file: string): Promise<void> {
  const { policy } = load(file);
  return printProposal(options, (client) => client.proposePolicy(policy));
}

export async function show(options: Options): Promise<void> {
  const policy = await asMember(options, (client) => client.policy());
  print(
    options,
    policy,
    [paint("bold", `Policy ${policy.sequence}`), ...policyLines(policy).map((line) => `  ${line}`)].join("\n"),
  );
}
