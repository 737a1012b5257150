import { setTimeout as sleep } from "node:timers/promises";
import { startFaultyRpc } from "../../test/support/faulty-rpc.ts";
import { deploy, payment } from "../deployment.ts";
import { fillStore } from "../history.ts";
import { inFlight, type Line, number } from "../measure.ts";
import type { Stage } from "../stage.ts";

export async function* idle(stage: Stage): AsyncGenerator<Line> {
  const [open, finished, seconds] = stage.quick ? [120, 1000, 4] : [1000, 10_000, 15];
  const deployment = await deploy(stage);
  await deployment.stop();
  await fillStore(deployment, finished);
  const proxy = await startFaultyRpc(stage.url);
  stage.defer(proxy.close);
  await deployment.start({ rpc: [proxy.url] });
  await inFlight(open, 100, () => deployment.first.request(payment(stage.newPath())));
  await sleep(3000);
  const before = proxy.calls.length;
  await sleep(seconds * 1000);
  const rate = (proxy.calls.length - before) / seconds;
  yield {
    what: `RPC calls a second while idle, ${number(open)} open and ${number(finished)} finished`,
    target: "≤ 2",
    figure: number(rate, 2),
    // A gateway that makes none has stopped watching.
    met: rate > 0 && rate <= 2,
  };
}
