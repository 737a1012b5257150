import { z } from "zod";
import type { PolicyContent, Refuse } from "./document.ts";

export type Allowances = Record<string, never>;
export const allowancesSchema: z.ZodType<Allowances> = z.strictObject({});
export const allowancesFileSchema: z.ZodType<Allowances> = allowancesSchema;
export function checkAllowances(_policy: PolicyContent, _refuse: Refuse): void {}
export function allowanceLines(_allowances: Allowances): string[] {
  return [];
}
