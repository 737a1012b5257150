// An agent pays up to $500 of invoices a day on its own signature. Past that, two people must agree.
import { setTimeout } from "node:timers/promises";
import { startCouncil } from "../local.js";

const bank = ({ body }) => ({ paid: JSON.parse(body).invoice });
const { agent, voter1, voter2, api, stop } = await startCouncil(new URL("policy.yaml", import.meta.url), bank);

/** Ordinary HTTP code, with the agent's fetch. The key makes it safe to run again. */
async function pay(invoice, cents) {
  const response = await agent.fetch(`${api.url}/payments`, {
    method: "POST",
    headers: { "content-type": "application/json", "idempotency-key": invoice },
    body: JSON.stringify({ invoice, cents, currency: "usd" }),
  });
  console.log(`Paid ${(await response.json()).paid}. Payments at the bank: ${api.calls.length}`);
}

await pay("inv-1", 12_000);
await pay("inv-2", 30_000);

console.log("The agent retries inv-2.");
await pay("inv-2", 30_000);

/** The people's part. In real life a notification calls them. */
async function oversee() {
  let waiting;
  while (!waiting) {
    await setTimeout(200);
    [waiting] = (await voter1.list({ status: "pending" })).items;
  }
  console.log(`${waiting.id} is over the allowance, and needs ${waiting.approvals.required} approvals.`);
  await voter1.approve(waiting.id);
  await voter2.approve(waiting.id);
}

await Promise.all([pay("inv-3", 25_000), oversee()]);
stop();
