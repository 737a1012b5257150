import { execFileSync } from "node:child_process";
import { type Deployment, deploy } from "../deployment.ts";
import { fillStore } from "../history.ts";
import { type Line, median, number, quantile, timed } from "../measure.ts";
import type { Stage } from "../stage.ts";

/** A gateway with a filled store, and the milliseconds measured on it. */
interface Subject {
  deployment: Deployment;
  starts: number[];
  lists: number[];
  cursor?: string | undefined;
}

const WARM_UP_PAGES = 200;

async function prepare(stage: Stage, total: number): Promise<Subject> {
  const deployment = await deploy(stage);
  await fillStore(deployment, total);
  return { deployment, starts: [], lists: [] };
}

async function restart({ deployment, starts }: Subject): Promise<void> {
  await deployment.stop();
  starts.push(await deployment.start());
}

async function listPages(subject: Subject): Promise<void> {
  const { first } = subject.deployment;
  const pages = [
    () => first.list({ limit: 50 }),
    () => first.list({ limit: 50, status: "pending" }),
    () => first.list({ limit: 50, status: "executed" }),
    async () => {
      subject.cursor = (await first.list({ limit: 50, cursor: subject.cursor })).next ?? undefined;
    },
  ];
  for (const page of pages) subject.lists.push(await timed(page));
}

function megabytes({ deployment }: Subject): number {
  return (
    (Number(execFileSync("ps", ["-o", "rss=", "-p", String(deployment.pid())], { encoding: "utf8" })) * 1024) / 1e6
  );
}

export async function* store(stage: Stage): AsyncGenerator<Line> {
  const [few, many] = stage.quick ? [1000, 10_000] : [10_000, 100_000];
  const [small, large] = [await prepare(stage, few), await prepare(stage, many)];
  // The two take turns, so that the client's warming up and the machine's moods fall on both alike.
  const inTurns = async (rounds: number, work: (subject: Subject) => Promise<void>): Promise<void> => {
    for (let round = 0; round < rounds; round++) for (const subject of [small, large]) await work(subject);
  };
  await inTurns(stage.quick ? 1 : 5, restart);
  await inTurns(stage.quick ? 75 : 300, listPages);

  const sizes = `${number(few)} and ${number(many)} finished`;
  const compare = (what: string, figureOf: (subject: Subject) => number, digits: number): Line => {
    const [a, b] = [figureOf(small), figureOf(large)];
    return {
      what: `${what}, ${sizes}`,
      target: "within 1.5 ×",
      figure: `${number(a, digits)} and ${number(b, digits)} ms`,
      met: Math.max(a / b, b / a) <= 1.5,
    };
  };
  yield compare("List p95", ({ lists }) => quantile(lists.slice(WARM_UP_PAGES), 0.95), 1);
  yield compare("Start-up", ({ starts }) => median(starts), 0);
  const rss = [small, large].map(megabytes);
  yield {
    what: `Gateway RSS, ${sizes}`,
    target: "≤ 300 MB",
    figure: `${rss.map((figure) => number(figure)).join(" and ")} MB`,
    met: Math.max(...rss) <= 300,
  };
}
