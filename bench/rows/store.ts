import { execFileSync } from "node:child_process";
import { type Deployment, deploy } from "../deployment.ts";
import { fillStore } from "../history.ts";
import { inFlight, type Line, median, number, quantile, timed } from "../measure.ts";
import type { Stage } from "../stage.ts";

type Figures = Record<"list" | "start" | "rss", number>;

async function measure(deployment: Deployment, total: number, quick: boolean): Promise<Figures> {
  const { first } = deployment;
  await fillStore(deployment, total);
  const starts = await inFlight(quick ? 1 : 3, 1, async () => {
    await deployment.stop();
    return deployment.start();
  });
  let cursor: Awaited<ReturnType<typeof first.list>>["next"] | undefined;
  const pages = [
    () => first.list({ limit: 50 }),
    () => first.list({ limit: 50, status: "pending" }),
    () => first.list({ limit: 50, status: "executed" }),
    async () => {
      cursor = (await first.list({ limit: 50, cursor: cursor ?? undefined })).next;
    },
  ];
  const times: number[] = [];
  for (let round = 0; round < (quick ? 40 : 150); round++) for (const page of pages) times.push(await timed(page));
  const rss = Number(execFileSync("ps", ["-o", "rss=", "-p", String(deployment.pid())], { encoding: "utf8" })) * 1024;
  return { list: quantile(times.slice(100), 0.95), start: median(starts), rss: rss / 1e6 };
}

export async function* store(stage: Stage): AsyncGenerator<Line> {
  const [few, many] = stage.quick ? [1000, 10_000] : [10_000, 100_000];
  const deployment = await deploy(stage);
  const small = await measure(deployment, few, stage.quick);
  const large = await measure(deployment, many, stage.quick);
  const sizes = `${number(few)} and ${number(many)} finished`;
  const compare = (what: string, a: number, b: number, digits: number): Line => ({
    what: `${what}, ${sizes}`,
    target: "within 1.5 ×",
    figure: `${number(a, digits)} and ${number(b, digits)} ms`,
    met: Math.max(a / b, b / a) <= 1.5,
  });
  yield compare("List p95", small.list, large.list, 1);
  yield compare("Start-up", small.start, large.start, 0);
  yield {
    what: `Gateway RSS, ${sizes}`,
    target: "≤ 300 MB",
    figure: `${number(small.rss)} and ${number(large.rss)} MB`,
    met: Math.max(small.rss, large.rss) <= 300,
  };
}
