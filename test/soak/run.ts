import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { soak } from "./soak.ts";

const { values } = parseArgs({
  options: { requests: { type: "string", default: "1000" }, seed: { type: "string", default: "1" } },
});
const startedAt = Date.now();
const onProgress = (done) => done % 50 === 0 && console.error(`${done} of ${values.requests} requests`);
const { logs, ...result } = await soak({ requests: Number(values.requests), seed: Number(values.seed), onProgress });
console.log(JSON.stringify({ ...result, seconds: Math.round((Date.now() - startedAt) / 1000) }, null, 2));
const failed = result.crashes > 0 || Object.values(result.violations).some((list) => list.length > 0);
if (failed) {
  writeFileSync("soak.log", logs);
  console.error("The soak failed. The gateways' logs are in soak.log.");
}
process.exit(failed ? 1 : 0);
