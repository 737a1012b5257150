import { PublicKey } from "@solana/web3.js";
import { startBaseline } from "../baseline.ts";
import { deploy, executed, payment } from "../deployment.ts";
import type { Line } from "../measure.ts";
import type { Stage } from "../stage.ts";

/** What `payer` pays for from now until the upstream sees a call. The upstream holds its answer during the count. */
async function countBeforeCall(stage: Stage, payer: string, call: () => Promise<unknown>): Promise<number> {
  const address = new PublicKey(payer);
  await stage.historyCaughtUp();
  const [last] = await stage.connection.getSignaturesForAddress(address, { limit: 1 });
  let count = Number.NaN;
  stage.beforeAnswer = async () => {
    await stage.historyCaughtUp();
    count = (await stage.connection.getSignaturesForAddress(address, { until: last?.signature })).length;
  };
  await call();
  stage.beforeAnswer = undefined;
  return count;
}

export async function* transactions(stage: Stage): AsyncGenerator<Line> {
  const { executor, first, agent, settled } = await deploy(stage);
  const cases = [
    ["one approval", () => first.request({ service: "bank", method: "GET", path: stage.newPath() })],
    ["an allowance", () => agent.request(payment(stage.newPath("small")))],
  ] as const;
  for (const [name, request] of cases) {
    const call = async (): Promise<unknown> => settled(await executed(first, await request()));
    // The first makes the lane.
    await call();
    const count = await countBeforeCall(stage, executor, call);
    yield { what: `Transactions before the call, ${name}`, target: "1", figure: String(count), met: count === 1 };
  }
  const baseline = await startBaseline(stage, 1);
  const count = await countBeforeCall(stage, baseline.payer, () => baseline.call(stage.newPath()));
  yield { what: "Transactions before the call, baseline with one approval", figure: String(count) };
}
