import { runAudit } from "../audit-process.ts";
import { deploy } from "../deployment.ts";
import { writeRequests } from "../direct-requests.ts";
import { type Line, number } from "../measure.ts";
import type { Stage } from "../stage.ts";

export async function* audit(stage: Stage): AsyncGenerator<Line> {
  const [few, many] = stage.quick ? [50, 500] : [1000, 10_000];
  const deployment = await deploy(stage);
  const { lane } = await deployment.settled(await deployment.read());
  const policy = await deployment.first.policy();
  await deployment.stop();
  let written = 2;
  async function auditAt(total: number): Promise<[number, number]> {
    await stage.promptly(() => writeRequests(stage, deployment, { lane, policy, count: total - written }));
    written = total;
    return runAudit(stage, deployment, total);
  }
  const [[shortTime, smallPeak], [longTime, largePeak]] = [await auditAt(few), await auditAt(many)];
  const sizes = `${number(few)} and ${number(many)} requests`;
  yield {
    what: `Audit time, ${sizes}`,
    target: "linear: ≤ 10 ×",
    figure: `${number(shortTime, 1)} and ${number(longTime, 1)} s`,
    met: longTime <= 10 * shortTime,
  };
  yield {
    what: `Audit peak RSS, ${sizes}`,
    target: "nearly flat: ≤ 1.5 ×",
    figure: `${number(smallPeak)} and ${number(largePeak)} MB`,
    met: largePeak <= 1.5 * smallPeak,
  };
}
