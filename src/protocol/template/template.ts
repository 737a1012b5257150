import { z } from "zod";
import type { PolicyContent, Refuse } from "../policy/document.ts";

export type Templates = Record<string, never>;
export const templatesSchema: z.ZodType<Templates> = z.strictObject({});
export const templatesFileSchema: z.ZodType<Templates> = templatesSchema;
export function checkTemplates(_policy: PolicyContent, _refuse: Refuse): void {}
export function templateLines(_templates: Templates): string[] {
  return [];
}
