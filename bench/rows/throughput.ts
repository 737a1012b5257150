import { startBaseline } from "../baseline.ts";
import { deploy } from "../deployment.ts";
import { inFlight, type Line, number, timed } from "../measure.ts";
import type { Stage } from "../stage.ts";

async function rate(count: number, call: () => Promise<unknown>): Promise<number> {
  return (1000 * count) / (await timed(() => inFlight(count, 100, call)));
}

export async function* throughput(stage: Stage): AsyncGenerator<Line> {
  const baseline = await startBaseline(stage);
  const theirs = await rate(stage.quick ? 30 : 150, () => baseline.call(stage.newPath()));
  yield { what: "Calls a second, baseline", figure: number(theirs, 1) };
  const ours = await rate(stage.quick ? 200 : 600, (await deploy(stage)).call);
  yield {
    what: "Calls a second, 100 in flight",
    target: "≥ 5 × baseline",
    figure: `${number(ours, 1)} (${number(ours / theirs, 1)} ×)`,
    met: ours >= 5 * theirs,
  };
}
