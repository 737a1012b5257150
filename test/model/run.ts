import { parseArgs } from "node:util";
import { hurryClock } from "./clock.ts";
import { type History, playHistory } from "./history.ts";
import { VIOLATIONS } from "./play.ts";
import { loadProduct } from "./product.ts";

const { values } = parseArgs({
  options: {
    count: { type: "string", default: "200" },
    seed: { type: "string", default: "1" },
    shard: { type: "string", default: "1/1" },
    product: { type: "string" },
    story: { type: "boolean" },
    log: { type: "boolean" },
  },
});
const numbers = [values.count, values.seed, ...values.shard.split("/")].map(Number);
const [count, first, shard, shards] = numbers;
if (
  numbers.length !== 4 ||
  !numbers.every((one) => Number.isInteger(one) && one > 0) ||
  shard > Math.min(shards, count)
) {
  console.error("Give whole numbers from 1 up, as in --count 200 --seed 1 --shard 1/2.");
  process.exit(2);
}

const product = await loadProduct(values.product);
const clock = hurryClock();
const histories: History[] = [];
for (let seed = first + shard - 1; seed < first + count; seed += shards) {
  const { story, logs, ...history } = await playHistory(product, clock, seed);
  histories.push(history);
  const { violations, requests, calls } = history;
  console.error(`Seed ${seed}: ${requests} requests, ${calls} calls, ${violations.length} violations`);
  if (violations.length > 0 || values.story) console.error(story.map((line) => `    ${line}`).join("\n"));
  if (violations.length > 0) console.error(`    To replay it: npm run histories -- --seed ${seed} --count 1`);
  if (values.log) console.error(logs.join(""));
}

const total = (of: (history: History) => number) => histories.reduce((sum, history) => sum + of(history), 0);
const seedsWith = (kind: string) =>
  histories.filter(({ violations }) => violations.some((one) => one.kind === kind)).map(({ seed }) => seed);
const statuses = [...new Set(histories.flatMap((history) => Object.keys(history.statuses)))].sort();
const { user, system } = process.cpuUsage();
const summary = {
  histories: histories.length,
  steps: total(({ steps }) => steps),
  requests: total(({ requests }) => requests),
  calls: total(({ calls }) => calls),
  statuses: Object.fromEntries(statuses.map((status) => [status, total((history) => history.statuses[status] ?? 0)])),
  historiesWithViolations: total(({ violations }) => Math.min(violations.length, 1)),
  historiesByViolation: Object.fromEntries(Object.keys(VIOLATIONS).map((kind) => [kind, seedsWith(kind).length])),
  seconds: Math.round(process.uptime()),
  cpuSeconds: Math.round((user + system) / 1e6),
};
process.stdout.write(`${JSON.stringify(summary, null, 2)}\n`, () =>
  process.exit(summary.historiesWithViolations ? 1 : 0),
);
