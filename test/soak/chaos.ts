import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { startDaemon } from "../support/cli.ts";
import { sends, startFaultyRpc } from "../support/faulty-rpc.ts";

/** A stream of numbers in [0, 1) that depends on its labels alone. */
export function seeded(...labels) {
  let drawn = 0;
  return () => createHash("sha256").update(`${labels} ${drawn++}`).digest().readUInt32BE() / 2 ** 32;
}

export const pick = (random, items) => items[Math.floor(random() * items.length)];

const FAULT_RATE = 0.03;
const BEHIND = { error: { code: -32016, message: "Minimum context slot has not been reached" } };
const NO_BLOCKHASH = {
  error: { code: -32002, message: "Transaction simulation failed", data: { err: "BlockhashNotFound" } },
};

const ANY_CALL = {
  "5xx": () => ({ status: 503 }),
  429: () => ({ status: 429, headers: { "retry-after": "1" } }),
  reset: () => "reset",
  behind: () => BEHIND,
  late: (forward) => forward().then((answer) => sleep(800, answer)),
};
const SENDING = {
  dropped: (_, { params }) => ({ result: params[0].slice(0, 88) }),
  "landed, then 5xx": (forward) => forward().then(() => ({ status: 502 })),
  "landed, then refused": (forward) => forward().then(() => NO_BLOCKHASH),
};

/** A `quorate serve` process behind two faulty RPC nodes, which can be killed and comes back on the same port. */
export async function startVictim(world, random, tally) {
  let calm = true;
  const fault = (call, forward) => {
    const kinds = sends(call) && random() < 2 * FAULT_RATE ? SENDING : random() < FAULT_RATE ? ANY_CALL : undefined;
    if (calm || !kinds) return undefined;
    tally.faults++;
    return random() < 0.01 ? "hang" : pick(random, Object.values(kinds))(forward, call);
  };
  const proxies = await Promise.all([0, 1].map(() => startFaultyRpc(world.chain.url, fault)));
  const lives = [];
  const start = async (port) => {
    const nodes = proxies.flatMap(({ url }) => ["--rpc", url]);
    lives.push(
      await startDaemon(["serve", "--dir", world.dir, "--port", port, ...nodes], { env: { QUORATE_LOG: "debug" } }),
    );
  };
  await start("0");
  const url = lives[0].ready.gateway;
  return {
    url,
    log: () => lives.map(({ output }) => output.stdout + output.stderr).join(""),
    setCalm(value) {
      calm = value;
      for (const proxy of proxies) proxy.silent = false;
    },
    async killAndRestart() {
      if ((await lives.at(-1).stop("SIGKILL")) !== null) tally.crashes++;
      tally.kills++;
      const silent = random() < 0.2;
      for (const proxy of proxies) proxy.silent = silent;
      await sleep(random() * 1000);
      await start(new URL(url).port);
    },
    async close() {
      await lives.at(-1).stop("SIGKILL");
      for (const proxy of proxies) proxy.close();
    },
  };
}
