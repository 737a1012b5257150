import { z } from "zod";
import { QuorateError } from "../../../programs-client/error.ts";
import { serviceNameField } from "../fields.ts";
import { validate } from "../files/problem.ts";
import { strictRecord } from "../files/record.ts";
import { parseStructured } from "../files/structured.ts";
import { templatesFileSchema } from "../template/template.ts";
import { allowancesFileSchema } from "./allowance.ts";
import { checkContent, contentFields, type PolicyContent } from "./document.ts";
import { LIMITS } from "./limits.ts";
import { ruleSchema } from "./rule.ts";
import { serviceFileSchema } from "./service-file.ts";
import { lenient, RULE } from "./spellings.ts";

const fileSchema: z.ZodType<PolicyContent> = z
  .strictObject({
    ...contentFields,
    services: strictRecord(serviceNameField, serviceFileSchema),
    rules: z.array(lenient(ruleSchema, RULE, { m: "approvals" })).max(LIMITS.rules),
    allowances: allowancesFileSchema.optional(),
    templates: templatesFileSchema.optional(),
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
