import type { z } from "zod";
import type { Address } from "../../programs-client/address.ts";
import { type Hash, hashDocument } from "../protocol/hash.ts";
import { type RequestDocument, requestDocumentSchema } from "../protocol/request.ts";
import { getDocument } from "../store/documents.ts";
import type { Database } from "../store/schema.ts";

/** Gives `undefined` for a stored document that is missing or damaged. */
export function parseStored<T>(json: string | undefined, schema: z.ZodType<T>): T | undefined {
  try {
    return schema.parse(JSON.parse(json ?? ""));
  } catch {
    return undefined;
  }
}

/** The stored request with this hash, unless it is lost or was altered. */
export async function provenRequest(db: Database, council: Address, hash: Hash): Promise<RequestDocument | undefined> {
  const document = parseStored(await getDocument(db, council, hash), requestDocumentSchema);
  return document && hashDocument(document) === hash ? document : undefined;
}
