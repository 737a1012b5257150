import { normaliseServiceUrl, serviceSchema } from "./service.ts";
import { flag, lenient, lowerCase, type Respell, text, trim } from "./spellings.ts";

const SERVICE: Record<string, Respell> = {
  url: text((url) => normaliseServiceUrl(url) ?? url),
  auth: lowerCase,
  idempotencyHeader: trim,
  visibility: lowerCase,
  verifies: flag,
};

/** A service as people write it. */
export const serviceFileSchema = lenient(serviceSchema, SERVICE);
