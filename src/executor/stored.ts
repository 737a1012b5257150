import type { z } from "zod";

/** Gives `undefined` for a stored document that is missing or damaged. */
export function parseStored<T>(json: string | undefined, schema: z.ZodType<T>): T | undefined {
  try {
    return schema.parse(JSON.parse(json ?? ""));
  } catch {
    return undefined;
  }
}
