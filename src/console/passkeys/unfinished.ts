import { z } from "zod";

const unfinishedSchema = z.object({ version: z.literal(1), id: z.string(), publicKey: z.string().optional() });

/** A passkey that is on the device, and of which the gateway may not have heard. All of it is public. */
export type Unfinished = z.infer<typeof unfinishedSchema>;

export interface Bookmark {
  read(): Unfinished | undefined;
  write(id: string, publicKey: string | undefined): void;
  clear(): void;
}

/** Stands in where the browser refuses storage, so that a retry on the same page still makes no second passkey. */
const inMemory = new Map<string, Unfinished>();

/** Where an unfinished registration is noted. `purpose` keeps apart those for different invitations and members. */
export function bookmark(gateway: string, purpose: string): Bookmark {
  const name = `quorate.unfinished-passkey ${gateway} ${purpose}`;
  return {
    read: () =>
      inMemory.get(name) ?? ifAllowed(() => unfinishedSchema.parse(JSON.parse(localStorage.getItem(name) ?? ""))),
    write(id, publicKey) {
      const unfinished = { version: 1 as const, id, publicKey };
      inMemory.set(name, unfinished);
      ifAllowed(() => localStorage.setItem(name, JSON.stringify(unfinished)));
    },
    clear() {
      inMemory.delete(name);
      ifAllowed(() => localStorage.removeItem(name));
    },
  };
}

function ifAllowed<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}
