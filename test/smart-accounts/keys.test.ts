import { expect, test } from "vitest";
import * as keys from "../../src/store/api-keys.ts";
import { ENGINES, useDatabases } from "../store/engines.ts";

const databases = useDatabases();

test.each(ENGINES)("on %s a key is stored hashed, and charges made at once stay within its budget", async (engine) => {
  const { db } = await databases.fresh(engine);
  const secret = keys.newApiSecret();
  const id = await keys.addApiKey(db, secret, { name: "", scopes: keys.SCOPES, rate: 1, budget: 1e10 }, []);
  expect(JSON.stringify(await keys.listApiKeys(db))).not.toContain(secret);
  const charges = await Promise.all(Array.from({ length: 8 }, () => keys.chargeApiKey(db, id, 3e9)));
  expect(charges.filter(Boolean)).toHaveLength(3);
  await db.updateTable("api_keys").set({ day: 1 }).execute();
  expect(await keys.chargeApiKey(db, id, 3e9)).toBeDefined();
  expect(keys.spentToday(await keys.findApiKey(db, secret))).toBe(3e9);
  expect(await keys.revokeApiKey(db, id)).toBe(true);
  expect(await keys.findApiKey(db, secret)).toBeUndefined();
});
