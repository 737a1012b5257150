import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { quorate } from "../../test/support/cli.ts";
import { type Deployment, deploy, executed } from "../deployment.ts";
import { writeRequests } from "../direct-requests.ts";
import { type Line, number } from "../measure.ts";
import { SLOT_MS, type Stage } from "../stage.ts";

/** In kilobytes. On Linux `maxRSS` starts from the size of the parent, and `VmHWM` does not. */
const REPORT_PEAK = `import { readFileSync } from "node:fs";
const own = () => /VmHWM:\\s*(\\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1];
process.on("exit", () => console.error("peak", process.platform === "linux" ? own() : process.resourceUsage().maxRSS));`;

/** A whole `quorate audit` with no checkpoint to start from. It counts only if it finds every request in order. */
async function measure(stage: Stage, { dir, council }: Deployment, total: number): Promise<[s: number, mb: number]> {
  const out = join(dir, "audit.json");
  const where = ["--rpc", stage.url, "--council", council, "--state", join(dir, `${total}.checkpoint`), "--out", out];
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(REPORT_PEAK)}` };
  const start = performance.now();
  const { code, stdout, stderr } = await quorate(["audit", ...where], { env });
  const seconds = (performance.now() - start) / 1000;
  if (code !== 0) throw new Error(`The audit ended with ${code}: ${stdout} ${stderr}`);
  const { statuses } = JSON.parse(readFileSync(out, "utf8")) as { statuses: { executed?: number } };
  if (statuses.executed !== total) throw new Error(`The audit found ${JSON.stringify(statuses)} of ${total} requests.`);
  return [seconds, (Number(/^peak (\d+)$/m.exec(stderr)?.[1]) * 1024) / 1e6];
}

export async function* audit(stage: Stage): AsyncGenerator<Line> {
  const [few, many] = stage.quick ? [50, 500] : [1000, 10_000];
  const deployment = await deploy(stage);
  const { first } = deployment;
  const read = await first.request({ service: "bank", method: "GET", path: stage.newPath() });
  const { lane } = await deployment.settled(await executed(first, read));
  const policy = await first.policy();
  await deployment.stop();
  let written = 2;
  async function auditAt(total: number): Promise<[number, number]> {
    await writeRequests(stage, deployment, { lane, policy, count: total - written });
    written = total;
    await sleep(2 * SLOT_MS);
    return measure(stage, deployment, total);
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
