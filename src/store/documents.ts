import type { Address } from "../../programs-client/address.ts";
import type { Hash } from "../protocol/hash.ts";
import type { Database } from "./schema.ts";

/** Replaces what is stored under the hash, which mends a damaged copy. */
export async function putDocument(db: Database, council: Address, hash: Hash, document: object): Promise<void> {
  await db
    .insertInto("documents")
    .values({ council, hash, json: JSON.stringify(document) })
    .onConflict((conflict) =>
      conflict.columns(["council", "hash"]).doUpdateSet((eb) => ({ json: eb.ref("excluded.json") })),
    )
    .execute();
}

/** The stored JSON text. Whoever relies on it checks it against the hash on chain. */
export async function getDocument(db: Database, council: Address, hash: Hash): Promise<string | undefined> {
  const row = await db
    .selectFrom("documents")
    .select("json")
    .where("council", "=", council)
    .where("hash", "=", hash)
    .executeTakeFirst();
  return row?.json;
}
