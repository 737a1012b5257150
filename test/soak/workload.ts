import { setTimeout as sleep } from "node:timers/promises";
import { pick, seeded } from "./chaos.ts";

const VOTERS = ["voter1", "voter2", "voter3"];
const PATIENCE_MS = 300_000;

export function soakPolicy(url) {
  return {
    services: { bank: { url: `${url}/bank` }, keyed: { url: `${url}/keyed`, idempotencyHeader: "Idempotency-Key" } },
    rules: [1, 2, 3].map((approvals) => ({ endpoint: `/needs-${approvals}/{id}`, approvals })),
  };
}

/** What is asked and how it is voted on: most are approved, some rejected, some left one vote short. */
export function planRequest(seed, number) {
  const random = seeded(seed, "request", number);
  const id = `soak-${number}`;
  const needs = pick(random, [1, 2, 2, 3]);
  const fate = random() < 0.84 ? "approve" : pick(random, ["reject", "abandon"]);
  const count = { approve: needs, reject: VOTERS.length - needs + 1, abandon: needs - 1 }[fate];
  const first = Math.floor(random() * VOTERS.length);
  const voters = Array.from({ length: count }, (_, step) => VOTERS[(first + step) % VOTERS.length]);
  const proposer = fate === "approve" && random() < 0.5 ? voters.shift() : "agent";
  const call = {
    service: pick(random, ["bank", "bank", "keyed"]),
    method: "POST",
    path: `/needs-${needs}/${id}`,
    body: `{"amount":${number}}`,
  };
  return { id, needs, fate, proposer, voters, call, random };
}

/** Proposes and votes as members would: through either gateway, and again through either when one fails them. */
export async function play(plan, gateways) {
  const insist = async (member, act, isDone = () => false) => {
    for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(200)) {
      try {
        return await act(pick(plan.random, gateways)[member]);
      } catch (error) {
        if (isDone(error)) return;
        if (Date.now() > deadline || !error.code)
          throw new Error(`${plan.id}: ${error.code}: ${error.message}`, { cause: error });
      }
    }
  };
  await insist(plan.proposer, (client) => client.request({ ...plan.call, id: plan.id, expires: "1d" }));
  const vote = plan.fate === "reject" ? "reject" : "approve";
  await Promise.all(
    plan.voters.map((voter) =>
      insist(
        voter,
        (client) => client[vote](plan.id),
        ({ code }) => code === "already_voted",
      ),
    ),
  );
}

/** Echoes the key, takes its time, and now and then does the work and hangs up. */
export function soakUpstream(seed) {
  const random = seeded(seed, "upstream");
  return async ({ headers }, res) => {
    await sleep(random() * 300);
    if (random() < 0.02) return res.destroy();
    const echo = { seen: headers.authorization, encoded: Buffer.from(headers.authorization ?? "").toString("base64") };
    res.setHeader("x-echo", headers.authorization ?? "").end(JSON.stringify(echo));
  };
}
