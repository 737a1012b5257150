import { expect, test } from "vitest";
import { SECRET, startWorld } from "../support/world.ts";
import { leaks, reckon } from "./reckoning.ts";
import { soak } from "./soak.ts";
import { planRequest, play, soakPolicy } from "./workload.ts";

test("under kills and RPC faults, no call is doubled, unapproved or left hanging, and no secret leaks", async () => {
  const result = await soak({ requests: 80, seed: 1, killEveryMs: 2500 });
  expect(result.violations).toEqual({ duplicates: [], unapproved: [], hanging: [], misreported: [], leaks: [] });
  expect(result.crashes).toBe(0);
  expect(result.kills).toBeGreaterThan(0);
  expect(result.faults).toBeGreaterThan(20);
  expect(result.statuses.executed).toBeGreaterThan(40);
}, 400_000);

test("the soak's reckoning catches a doubled call, an unapproved one, a lost request and a leak", async () => {
  const world = await startWorld({ policy: soakPolicy, chain: { like: "mainnet", seed: 1 } });
  const all = Array.from({ length: 60 }, (_, number) => planRequest(1, number));
  const [made, lost] = all.filter(({ fate, call }) => fate === "approve" && call.service === "bank");
  try {
    await play(made, [world.clients]);
    const views = new Map([[made.id, await world.withReceipt(made.id)]]);
    const [call] = world.upstream.calls;
    world.upstream.calls.push(call, { ...call, url: `/bank${lost.call.path}` });
    expect(await reckon(world, [made, lost], views)).toMatchObject({
      duplicates: [made.id],
      unapproved: [lost.id],
      hanging: [expect.stringContaining(lost.id)],
    });
    expect(await leaks(world, SECRET, [world.dir], { log: btoa(`Bearer ${SECRET}`) })).toEqual(["log"]);
  } finally {
    await world.close();
  }
});
