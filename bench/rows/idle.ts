import { setTimeout as sleep } from "node:timers/promises";
import { deploy, payment } from "../deployment.ts";
import { fillStore } from "../history.ts";
import { inFlight, type Line, number } from "../measure.ts";
import type { Stage } from "../stage.ts";
import { printSplit, usageDuring } from "../usage.ts";

/** For the gateway to finish with the last proposals, and to look once at each that is open. */
const SETTLE_MS = 10_000;

export async function* idle(stage: Stage): AsyncGenerator<Line> {
  const [open, finished, seconds] = stage.quick ? [20, 1000, 10] : [1000, 10_000, 60];
  const deployment = await deploy(stage);
  await deployment.stop();
  await fillStore(deployment, finished);
  await deployment.start();
  await stage.promptly(() => inFlight(open, 100, () => deployment.first.request(payment(stage.newPath()))));
  await sleep(SETTLE_MS);
  const usage = await usageDuring(stage, deployment.rpcUrl, () => sleep(seconds * 1000));
  printSplit(`The gateway's RPC calls in ${seconds} idle seconds`, usage);
  const rate = usage.calls / seconds;
  yield {
    what: `RPC calls a second while idle, ${number(open)} open and ${number(finished)} finished`,
    target: "≤ 0.2",
    figure: number(rate, 2),
    // A gateway that makes none has stopped watching.
    met: rate > 0 && rate <= 0.2,
  };
}
