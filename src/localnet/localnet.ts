import { QuorateError } from "../../programs-client/error.ts";
import { accountMethods } from "./account-methods.ts";
import { Chain } from "./chain.ts";
import { chainMethods } from "./chain-methods.ts";
import { historyMethods } from "./history-methods.ts";
import { chooseProgram, type ProgramKind } from "./program.ts";
import { Runtime } from "./runtime.ts";
import { serve } from "./server.ts";
import { Store } from "./store.ts";
import { serveSubscriptions } from "./subscriptions.ts";
import { transactionMethods } from "./transaction-methods.ts";

export interface LocalnetOptions {
  /** Keeps accounts and history across restarts. Without it the chain is thrown away. */
  dir?: string;
  /** The HTTP port; the next one is taken too. By default 0, which finds a free pair. */
  port?: number;
  slotMs?: number;
  /** How many slots after its confirmation a slot is finalized. */
  finalitySlots?: number;
  /** The file of the program to run at Squads' address. */
  program?: string;
}

export interface Localnet {
  url: string;
  program: { kind: ProgramKind; path: string };
  close(): Promise<void>;
}

function checkRange(what: string, value: number, least: number, most: number): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  throw new QuorateError("invalid_option", `The ${what} must be a whole number from ${least} to ${most}.`);
}

/** Starts a local Solana chain on 127.0.0.1. */
export async function startLocalnet(options: LocalnetOptions = {}): Promise<Localnet> {
  const { dir, port = 0, slotMs = 200, finalitySlots = 0 } = options;
  checkRange("port", port, 0, 65_534);
  checkRange("slot time in milliseconds", slotMs, 1, 3_600_000);
  // Any later, and the newest finalized blockhash would have little or none of its life left.
  checkRange("number of slots to finality", finalitySlots, 0, 100);
  const { kind, path, bytes } = chooseProgram(options.program);
  const runtime = new Runtime(bytes);
  const store = new Store(dir);
  try {
    // Each websocket listens to the chain.
    const chain = new Chain(runtime, store, finalitySlots).setMaxListeners(0);
    const methods = {
      ...accountMethods(chain),
      ...chainMethods(chain, kind),
      ...historyMethods(chain),
      ...transactionMethods(chain),
    };
    const server = await serve(port, methods, (socket) => serveSubscriptions(chain, socket));
    const timer = setInterval(() => chain.endSlot(), slotMs);
    let closed: Promise<void> | undefined;
    const close = async (): Promise<void> => {
      clearInterval(timer);
      await server.close();
      try {
        chain.endSlot();
      } finally {
        store.close();
      }
    };
    return { url: server.url, program: { kind, path }, close: () => (closed ??= close()) };
  } catch (error) {
    store.close();
    throw error;
  }
}
