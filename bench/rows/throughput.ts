import { existsSync, readFileSync } from "node:fs";
import { startBaseline } from "../baseline.ts";
import { deploy } from "../deployment.ts";
import { inFlight, type Line, number, timed } from "../measure.ts";
import type { Stage } from "../stage.ts";

async function rate(count: number, call: () => Promise<unknown>): Promise<number> {
  return (1000 * count) / (await timed(() => inFlight(count, 100, call)));
}

/** The CPU time so far, and how much of it a virtual machine's host has kept for others. Linux only. */
function cpuTicks(): { all: number; stolen: number } | undefined {
  if (!existsSync("/proc/stat")) return undefined;
  const ticks = readFileSync("/proc/stat", "utf8").split(/\s+/, 9).slice(1).map(Number);
  return { all: ticks.reduce((sum, count) => sum + count), stolen: ticks[7] ?? 0 };
}

export async function* throughput(stage: Stage): AsyncGenerator<Line> {
  // Each side runs for about a minute, so that warming up counts for little.
  const baseline = await startBaseline(stage);
  const theirs = await rate(stage.quick ? 30 : 300, () => baseline.call(stage.newPath()));
  yield { what: "Calls a second, baseline", figure: number(theirs, 1) };
  const { call } = await deploy(stage);
  const before = cpuTicks();
  const ours = await rate(stage.quick ? 200 : 1800, call);
  const after = cpuTicks();
  yield {
    what: "Calls a second, 100 in flight",
    target: "≥ 5 × baseline",
    figure: `${number(ours, 1)} (${number(ours / theirs, 1)} ×)`,
    met: ours >= 5 * theirs,
  };
  if (!before || !after) return;
  const share = (after.stolen - before.stolen) / (after.all - before.all);
  yield { what: "CPU time that the machine's host took meanwhile", figure: `${number(100 * share)}%` };
}
