// A support agent reads a customer's record only with a person's approval, and an auditor can prove who allowed what.
import { join } from "node:path";
import { startCouncil } from "../local.js";

const crm = ({ path }) => ({ id: path.split("/").at(-1), plan: "team" });
const { agent, voter1, dir, quorate, stop } = await startCouncil(new URL("policy.yaml", import.meta.url), crm);

await agent
  .request({ service: "crm", method: "GET", path: "/customers" })
  .catch((error) => console.log(`Listing every customer is refused: ${error.code}`));

const { id } = await agent.request({ template: "customer", values: { id: "cus_42" }, note: "Ticket 881" });
await voter1.approve(id);
const { response } = await agent.wait(id, { until: ({ receipt }) => receipt !== undefined });
console.log(`The agent reads ${response.body}`);

// The chain holds the votes and the hashes. A member's bundle discloses the query and the answer behind them.
const bundle = join(dir, "bundle.jsonl");
await quorate("audit", "export", bundle, "--only", id, "--state", join(dir, "audit.json"));
const report = await quorate("audit", "--bundle", bundle, "--state", join(dir, "audit.json"));
console.log(`The audit's verdict: ${report.verdict}. Requests on the trail: ${report.requests.length}`);
stop();
