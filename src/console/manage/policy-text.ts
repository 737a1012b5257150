import { stringify } from "yaml";
import { hasCode } from "../../../programs-client/error.ts";
import { formatDuration } from "../../protocol/duration.ts";
import type { PolicyContent } from "../../protocol/policy/document.ts";
import { parsePolicyFile } from "../../protocol/policy/file.ts";
import { lintPolicy } from "../../protocol/policy/lint.ts";
import { overrideWarnings } from "../../protocol/policy/overrides.ts";

export type Draft = { policy: PolicyContent; warnings: string[] } | { line: number; fault: string };

/** YAML that reads back as the same policy. It names the executors, so an edit takes no key on the gateway's word. */
export function policyText({ services, rules, allowances, templates, executors }: PolicyContent): string {
  const written = rules.map(({ service, verb, endpoint, when, timeLock, ...demand }) => ({
    service,
    verb,
    endpoint,
    when,
    ...demand,
    timeLock: timeLock === undefined ? undefined : formatDuration(timeLock),
  }));
  const content = { services, rules: written, allowances, templates, executors };
  return stringify(content, { lineWidth: 0, aliasDuplicateObjects: false });
}

export function readDraft(text: string): Draft {
  try {
    const policy = parsePolicyFile(new TextEncoder().encode(text), "policy");
    return { policy, warnings: [...lintPolicy(policy), ...overrideWarnings(policy)] };
  } catch (error) {
    if (!hasCode(error, "invalid_file")) throw error;
    return { line: Number(error.details.line ?? 1), fault: error.message.replace(/^policy:\d+: /, "") };
  }
}
