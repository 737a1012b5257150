import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Connection, Keypair } from "@solana/web3.js";
import { pino } from "pino";
import { startLocalnet } from "../../src/localnet/localnet.ts";
import { startBank } from "./bank.ts";

export const MAX_OPEN = 6;
export const FUNDS = 100e9;

const SETTINGS = { operators: ["*"], allow: ["loopback"], port: 0, maxOpenProposals: MAX_OPEN };

export type Stage = Awaited<ReturnType<typeof startStage>>;

/** A local chain, the bank and a gateway, all in this process, and a key for each name that is asked for. */
export async function startStage(product, seed: number) {
  const root = mkdtempSync(join(tmpdir(), "quorate-model-"));
  const [chain, bank] = await Promise.all([startLocalnet({ slotMs: 50, seed }), startBank()]);
  const rpc = new product.Rpc([chain.url]);
  const logs: string[] = [];
  const log = pino({ level: "debug" }, { write: (line) => logs.push(line) });
  const keys = new Map<string, Keypair>();
  const sessions = new Map();
  /** Every executor so far. The last is the gateway's, or is about to be. */
  const executors: string[] = [];
  let gateway;

  const folder = () => join(root, `${executors.length}`);
  const keyOf = (name: string): Keypair => {
    if (!keys.has(name)) keys.set(name, Keypair.fromSeed(createHash("sha256").update(`${seed} ${name}`).digest()));
    return keys.get(name);
  };
  const reach = (name: string) => ({ gateway: gateway.url, rpc: chain.url, signer: keyOf(name) });
  const sessionOf = (name: string, council: string) => {
    const key = `${name} ${council}`;
    if (!sessions.has(key)) sessions.set(key, product.openSession({ ...reach(name), council }));
    return sessions.get(key);
  };

  return {
    product,
    bank,
    rpc,
    logs,
    executors,
    connection: new Connection(chain.url, "confirmed"),
    keyOf,
    addressOf: (name: string) => keyOf(name).publicKey.toBase58(),
    reach,
    sessionOf,
    clientOf: async (name: string, council: string) => product.clientOf(await sessionOf(name, council)),
    /** Makes the keys and the empty database that the next `restart` takes up. */
    async newExecutor(): Promise<string> {
      const dir = join(root, `${executors.length + 1}`);
      executors.push(await product.prepareFolder(dir, { ...SETTINGS, rpc: [chain.url] }));
      await product.airdrop(rpc, executors.at(-1), FUNDS / 1e9);
      return executors.at(-1);
    },
    async restart({ losingDatabase = false } = {}): Promise<void> {
      await gateway?.close();
      sessions.clear();
      for (const file of losingDatabase ? readdirSync(folder()) : [])
        if (file.startsWith("quorate.db")) rmSync(join(folder(), file));
      gateway = await product.startGateway(folder(), product.readConfig(folder()), log);
    },
    async close(): Promise<void> {
      await gateway?.close();
      await Promise.all([bank.close(), chain.close()]);
      rmSync(root, { recursive: true, force: true });
    },
  };
}
