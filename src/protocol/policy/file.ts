import { z } from "zod";
import { QuorateError } from "../../../programs-client/error.ts";
import { parseDuration } from "../duration.ts";
import { serviceNameField } from "../fields.ts";
import { validate } from "../files/problem.ts";
import { strictRecord } from "../files/record.ts";
import { parseStructured } from "../files/structured.ts";
import { checkContent, contentFields, type PolicyContent } from "./document.ts";
import { LIMITS } from "./limits.ts";
import { ruleSchema } from "./rule.ts";
import { normaliseServiceUrl, serviceSchema } from "./service.ts";

/** Gives a field's one spelling, or undefined to drop it. What it cannot read it leaves for the schema to refuse. */
type Respell = (value: unknown) => unknown;

const text =
  (respell: (trimmed: string) => unknown): Respell =>
  (value) =>
    typeof value === "string" ? respell(value.trim()) : value;
const orAny = (respell: (trimmed: string) => unknown): Respell =>
  text((value) => (value === "*" ? undefined : respell(value)));
const lowerCase = text((value) => value.toLowerCase());
const trim = text((value) => value);

function flag(value: unknown): unknown {
  const word = lowerCase(value);
  if (word === false || word === "false" || word === "no") return undefined;
  return word === "true" || word === "yes" ? true : value;
}

function seconds(value: string): number | string | undefined {
  try {
    return parseDuration(value) || undefined;
  } catch {
    return value;
  }
}

const SERVICE: Record<string, Respell> = {
  url: text((url) => normaliseServiceUrl(url) ?? url),
  auth: lowerCase,
  idempotencyHeader: trim,
  visibility: lowerCase,
  verifies: flag,
};

const RULE: Record<string, Respell> = {
  service: orAny((name) => name),
  endpoint: orAny((path) => (/^[\w{][^:/]*(\/|$)/.test(path) ? `/${path}` : path)),
  verb: orAny((verb) => verb.toUpperCase()),
  when: trim,
  deny: flag,
  approvals: text((count) => (/^\d+$/.test(count) ? Number(count) : count)),
  timeLock: (value) => (value === 0 ? undefined : text(seconds)(value)),
  voters: (value) => (Array.isArray(value) ? value.map(trim).sort() : orAny((other) => other)(value)),
};

function lenient<T>(schema: z.ZodType<T>, spellings: Record<string, Respell>, aliases: Record<string, string> = {}) {
  return z.preprocess((value, context) => {
    if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
    const fields = Object.entries(value).map(([key, given]) => {
      const name = (Object.hasOwn(aliases, key) && aliases[key]) || key;
      if (name !== key && Object.hasOwn(value, name)) {
        context.addIssue({ code: "custom", path: [key], message: `gives ${name} a second time. Keep one` });
      }
      return [name, Object.hasOwn(spellings, name) ? spellings[name]?.(given) : given];
    });
    return Object.fromEntries(fields.filter(([, given]) => given !== undefined));
  }, schema);
}

const fileSchema: z.ZodType<PolicyContent> = z
  .strictObject({
    ...contentFields,
    services: strictRecord(serviceNameField, lenient(serviceSchema, SERVICE)),
    rules: z.array(lenient(ruleSchema, RULE, { m: "approvals" })).max(LIMITS.rules),
    executors: contentFields.executors.optional(),
  })
  .superRefine(checkContent);

/** Reads a policy from YAML or JSON. Throws `invalid_file`, naming the line. */
export function parsePolicyFile(bytes: Uint8Array, name: string): PolicyContent {
  return parseStructured(bytes, fileSchema, name);
}

/** Reads a policy from an object, with the same spellings as a file. Throws `invalid_policy`. */
export function parsePolicy(value: unknown): PolicyContent {
  const result = validate(value, fileSchema);
  if ("value" in result) return result.value;
  throw new QuorateError("invalid_policy", `The policy is not valid: ${result.problem.message}`);
}
