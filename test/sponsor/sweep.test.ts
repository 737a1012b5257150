import { describe, expect, it } from "vitest";
import { clientAs, newAddress, post, startLiar, useWorld } from "../gateway/harness.ts";
import { quorate } from "../support/cli.ts";
import { standardPolicy } from "../support/world.ts";
import { balanceOf, times, until, walletOf } from "./support.ts";

describe("sweeping", { timeout: 120_000 }, () => {
  const world = useWorld();
  const sweepAs = (name, ...flags) =>
    quorate(["sweep", ...flags], {
      env: {
        QUORATE_GATEWAY: world.gateway.url,
        QUORATE_RPC: world.chain.url,
        QUORATE_COUNCIL: world.council,
        QUORATE_KEYPAIR: world.members[name].keypair,
      },
    });

  it("rejects and cancels what has expired, many to a transaction, and the rent comes back", async () => {
    await times(25, () => world.agent.request(post("/v1/old", { expires: 60 })));
    const locked = await world.voter1.request(post("/v1/payouts", { expires: 3700 }));
    await world.voter2.approve(locked.id);
    const live = await world.agent.request(post("/v1/live"));
    await world.advanceClock(4000);

    const wallet = walletOf(world.keypairs.voter1);
    const questions = [];
    const first = await (await clientAs(world, wallet)).sweep({ confirm: (found) => void questions.push(found) });
    expect(questions).toEqual([{ reject: 25, cancel: 1, rent: first.rentHeld }]);
    expect(first).toMatchObject({ remaining: 26, votersNeeded: 1, rentReturned: 0, unproven: [] });
    expect(wallet.signed).toBe(3);

    const unasked = await sweepAs("voter2");
    expect(unasked).toMatchObject({ code: 1, stderr: expect.stringContaining("Reject 25 and cancel 1?") });
    const before = await balanceOf(world);
    const { json } = await sweepAs("voter2", "--yes", "--json");
    expect(json).toMatchObject({ remaining: 0, votersNeeded: 0, rentReturned: first.rentHeld });
    await until(async () => expect((await balanceOf(world)) - before).toBeGreaterThan(first.rentHeld * 0.99));
    expect(await world.agent.show(live.id)).toMatchObject({ status: "pending", rejections: [] });
  });

  it("signs nothing for a gateway that calls live proposals dead", async () => {
    const items = [await world.agent.request(post("/v1/alive")), await world.agent.addMember(newAddress())];
    const liar = await startLiar(world, {
      answer: (answer, url) =>
        url.endsWith("/sweep") ? { items: items.map((item) => ({ ...item, status: "expired" })) } : answer,
    });
    const wallet = walletOf(world.keypairs.voter1);
    const result = await (await clientAs(world, wallet, { gateway: liar.url })).sweep();
    liar.close();
    expect(result).toMatchObject({ swept: [], unproven: items.map(({ id }) => id) });
    expect(wallet.signed).toBe(0);
  });

  it("clears superseded requests and policies, also when the voters sweep at once", async () => {
    const policy = standardPolicy(world.upstream.url);
    const request = await world.agent.request(post("/v1/superseded"));
    const loser = await world.agent.proposePolicy(policy);
    await world.pass(await world.voter1.proposePolicy(policy));
    const sweeps = await Promise.all([world.voter1, world.voter2, world.voter3].map((voter) => voter.sweep()));
    expect(sweeps.flatMap(({ swept }) => swept)).toEqual(expect.arrayContaining([request.id, loser.id]));
    expect(await world.voter1.sweep()).toMatchObject({ swept: [], remaining: 0, rentHeld: 0 });
  });
});
