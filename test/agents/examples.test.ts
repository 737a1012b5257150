import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";

async function run(name) {
  const { stdout } = await promisify(execFile)(process.execPath, [`examples/${name}/main.js`], { timeout: 80_000 });
  return stdout.trim().split("\n");
}

test("a DAO deploys with two votes of three", async () => {
  expect(await run("dao-deploy")).toEqual([
    "A deploy needs 2 approvals.",
    "With the proposer's vote it is pending. Calls to the host: 0",
    'voter2 reviews POST {"commit":"9fceb02","target":"production"}',
    "With two votes it is live. Calls to the host: 1",
  ]);
});

test("an agent pays invoices alone until its allowance runs out", async () => {
  expect(await run("invoice-agent")).toEqual([
    "Paid inv-1. Payments at the bank: 1",
    "Paid inv-2. Payments at the bank: 2",
    "The agent retries inv-2.",
    "Paid inv-2. Payments at the bank: 2",
    "bank:inv-3 is over the allowance, and needs 2 approvals.",
    "Paid inv-3. Payments at the bank: 3",
  ]);
});

test("a query of customer data is approved and audited", async () => {
  expect(await run("customer-query")).toEqual([
    "Listing every customer is refused: no_rule",
    'The agent reads {"id":"cus_42","plan":"team"}',
    "The audit's verdict: holds. Requests on the trail: 1",
  ]);
});
