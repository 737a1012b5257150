import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import type { Logger } from "pino";
import { Rpc } from "../../programs-client/rpc.ts";
import { Payer } from "../../programs-client/send.ts";
import { sleep } from "../../programs-client/sleep.ts";
import { Subscriptions } from "../../programs-client/subscriptions.ts";
import type { Egress } from "../egress/egress.ts";
import type { Keyring } from "../secrets/keyring.ts";
import { seedSigner } from "../secrets/node-signer.ts";
import { heartbeat, retire } from "../store/instances.ts";
import type { Store } from "../store/store.ts";
import { Batcher } from "./batcher.ts";
import { Carriers } from "./carry.ts";
import { CatchUp } from "./catch-up.ts";
import type { Context, ExecutorSettings } from "./context.ts";
import { Councils } from "./councils.ts";
import { Janitor } from "./janitor.ts";
import { nodePost } from "./node-post.ts";
import { describeError, Scheduler } from "./scheduler.ts";
import { Secrets } from "./secrets.ts";
import { Slots } from "./slots.ts";
import { Watcher } from "./watcher.ts";

export interface ExecutorOptions extends ExecutorSettings {
  rpcUrls: string[];
  genesis: string;
  maxPriorityFee: number;
  store: Store;
  keyring: Keyring;
  egress: Egress;
  log: Logger;
}

export interface Executor {
  context: Context;
  scheduler: Scheduler;
  watcher: Watcher;
  subscriptions: Subscriptions;
  /** Claims nothing new, lets the calls under way finish and their receipts land, then lets go of the chain. */
  drain(): Promise<void>;
}

const HEARTBEAT_MS = 2000;
const RECEIPT_GRACE_MS = 15_000;

export async function startExecutor(options: ExecutorOptions): Promise<Executor> {
  const { rpcUrls, genesis, store, keyring, egress, log, agree, upstreamTimeoutMs, minBalance } = options;
  const draining = new AbortController();
  const stopping = new AbortController();
  setMaxListeners(0, draining.signal, stopping.signal);
  const connect = (urls: string[]): Rpc => new Rpc(urls, { genesis, signal: stopping.signal, post: nodePost });
  const rpc = connect(rpcUrls);
  const signer = seedSigner(keyring.executorSeed);
  const payer = new Payer(rpc, signer, options.maxPriorityFee);
  const context: Context = {
    address: signer.address,
    instance: randomUUID(),
    settings: { agree, upstreamTimeoutMs, minBalance },
    rpc,
    witnesses: rpcUrls.map((url) => connect([url])),
    payer,
    claims: new Batcher(payer, { lingerMs: () => 5, commitment: "finalized" }),
    receipts: new Batcher(new Payer(rpc.background, signer, options.maxPriorityFee), {
      // Where sends are scarce, it pays to wait until a transaction is full.
      lingerMs: () => Math.max(100, 2000 / rpc.limits.sends),
      commitment: "confirmed",
    }),
    store,
    councils: new Councils(rpc, payer, store, keyring.executorSeed),
    secrets: new Secrets(rpc, store, keyring, signer.address),
    keyring,
    egress,
    log,
    slots: new Slots(draining.signal),
    carriers: new Carriers(rpc),
    knownKeys: new Map(),
    draining: draining.signal,
  };
  await heartbeat(store.db, context.instance);
  const beating = setInterval(
    () =>
      heartbeat(store.db, context.instance).catch((error: unknown) =>
        log.error(describeError(error), "database is unreachable"),
      ),
    HEARTBEAT_MS,
  );
  const scheduler = new Scheduler(context);
  const subscriptions = new Subscriptions(rpc);
  const watcher = new Watcher(context, scheduler, subscriptions);
  const watching = watcher.run();
  const tidying = new Janitor(context, scheduler).run();
  const catchingUp = new CatchUp(context, subscriptions).run();

  async function drain(): Promise<void> {
    draining.abort();
    await Promise.race([scheduler.idle(), sleep(upstreamTimeoutMs + RECEIPT_GRACE_MS, stopping.signal)]);
    scheduler.stop();
    stopping.abort();
    subscriptions.close();
    await Promise.all([scheduler.idle(), watching, tidying, catchingUp]);
    clearInterval(beating);
    await retire(store.db, context.instance).catch(() => {});
  }

  return { context, scheduler, watcher, subscriptions, drain };
}
