import { readFileSync } from "node:fs";
import { join } from "node:path";
import { launch } from "../test/support/cli.ts";
import type { Deployment } from "./deployment.ts";
import type { Stage } from "./stage.ts";

/** In kilobytes. On Linux `maxRSS` starts from the size of the parent, and `VmHWM` does not. */
const REPORT_PEAK = `import { readFileSync } from "node:fs";
const own = () => /VmHWM:\\s*(\\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1];
process.on("exit", () => console.error("peak", process.platform === "linux" ? own() : process.resourceUsage().maxRSS));`;

/** A whole `quorate audit` with no checkpoint to start from. It throws unless it finds every request in order. */
export async function runAudit(
  stage: Stage,
  { dir, council }: Deployment,
  total: number,
): Promise<[s: number, mb: number]> {
  const out = join(dir, "audit.json");
  const where = ["--rpc", stage.url, "--council", council, "--state", join(dir, `${total}.checkpoint`), "--out", out];
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(REPORT_PEAK)}` };
  const start = performance.now();
  const { child, output, exited } = launch(["audit", ...where], { env });
  stage.defer(() => child.kill("SIGKILL"));
  const code = await exited;
  const seconds = (performance.now() - start) / 1000;
  if (code !== 0) throw new Error(`The audit ended with ${code}: ${output.stdout} ${output.stderr}`);
  const { statuses } = JSON.parse(readFileSync(out, "utf8")) as { statuses: { executed?: number } };
  if (statuses.executed !== total) throw new Error(`The audit found ${JSON.stringify(statuses)} of ${total} requests.`);
  return [seconds, (Number(/^peak (\d+)$/m.exec(output.stderr)?.[1]) * 1024) / 1e6];
}
