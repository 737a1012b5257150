import { EventEmitter } from "node:events";
import { Kysely } from "kysely";
import { migrate } from "./migrations.ts";
import type { Database, Tables } from "./schema.ts";
import { sqliteDialect } from "./sqlite.ts";

export interface Store {
  db: Database;
  /** Emits a council's address, with an id, when this process changes a proposal. Other processes are polled for. */
  changes: EventEmitter<Record<string, [id: string]>>;
  close(): Promise<void>;
}

export async function openStore(path: string): Promise<Store> {
  const db = new Kysely<Tables>({ dialect: sqliteDialect(path) });
  try {
    await migrate(db, "sqlite");
  } catch (error) {
    await db.destroy();
    throw error;
  }
  return { db, changes: new EventEmitter<Record<string, [string]>>().setMaxListeners(0), close: () => db.destroy() };
}
