import { existsSync, readFileSync } from "node:fs";
import { startBaseline } from "../baseline.ts";
import { deploy } from "../deployment.ts";
import { inFlight, type Line, number, timed } from "../measure.ts";
import type { Stage } from "../stage.ts";
import { printSplit, untilQuiet, usageDuring } from "../usage.ts";

const IN_FLIGHT = 100;

async function rate(count: number, call: () => Promise<unknown>): Promise<number> {
  return (1000 * count) / (await timed(() => inFlight(count, IN_FLIGHT, call)));
}

/** From its first response to its last. It makes few calls, and the wait for the first would count against it. */
async function baselineRate(stage: Stage, count: number): Promise<number> {
  const baseline = await startBaseline(stage);
  const ends = await inFlight(count, count, () => baseline.call(stage.newPath()).then(() => performance.now()));
  return (1000 * (count - 1)) / (Math.max(...ends) - Math.min(...ends));
}

/** The CPU time so far, and how much of it a virtual machine's host has kept for others. Linux only. */
function cpuTicks(): { all: number; stolen: number } | undefined {
  if (!existsSync("/proc/stat")) return undefined;
  const ticks = readFileSync("/proc/stat", "utf8").split(/\s+/, 9).slice(1).map(Number);
  return { all: ticks.reduce((sum, count) => sum + count), stolen: ticks[7] ?? 0 };
}

export async function* throughput(stage: Stage): AsyncGenerator<Line> {
  const theirs = await baselineRate(stage, stage.quick ? 10 : 50);
  yield { what: "Calls a second, baseline", figure: number(theirs, 1) };
  const { call, read, settled, rpcUrl } = await deploy(stage);
  const before = cpuTicks();
  const made: { id: string }[] = [];
  const ours = await rate(stage.quick ? 100 : 1000, async () => made.push(await call()));
  const after = cpuTicks();
  yield {
    what: "Calls a second, 100 in flight",
    target: "≥ 10 × baseline",
    figure: `${number(ours, 1)} (${number(ours / theirs, 1)} ×)`,
    met: ours >= 10 * theirs,
  };
  if (before && after) {
    const share = (after.stolen - before.stolen) / (after.all - before.all);
    yield { what: "CPU time that the machine's host took meanwhile", figure: `${number(100 * share)}%` };
  }

  // Asking about a request may cost the gateway an RPC call, so only those that can still lack a receipt are asked about.
  const allSettled = (): Promise<unknown> => Promise.all(made.splice(0).slice(-IN_FLIGHT).map(settled));
  made.push(await read());
  await allSettled();
  const count = stage.quick ? 100 : 400;
  let readRate = 0;
  const usage = await usageDuring(stage, rpcUrl, async () => {
    readRate = await rate(count, async () => made.push(await read()));
    await allSettled();
    await untilQuiet(stage, rpcUrl);
  });
  printSplit("The gateway's RPC calls for each one-approval call", usage, count);
  yield { what: "Calls a second, one approval, 100 in flight", figure: number(readRate, 1) };
  yield {
    what: "The gateway's RPC calls for each of those, with its receipt",
    target: "≤ 8",
    figure: number(usage.calls / count, 2),
    met: usage.calls <= 8 * count,
  };
}
