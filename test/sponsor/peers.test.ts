import { cpSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { airdrop, prepareFolder } from "../../src/cli/data-folder.ts";
import { serveCouncil } from "../../src/client/councils.ts";
import { readConfig } from "../../src/server/config.ts";
import { startPeers } from "../../src/server/peers.ts";
import { clientAs, get, post, reachAs } from "../gateway/harness.ts";
import { SECRET, standardPolicy, startWorld } from "../support/world.ts";
import { gatewayOn, times, until } from "./support.ts";

// A gateway's port is known only once it listens, so each is told of its peer afterwards, through its services.
const started = vi.hoisted(() => []);
vi.mock("../../src/server/app.ts", async (original) => {
  const real = await original();
  return { ...real, createApp: (services, ...rest) => started.push(services) && real.createApp(services, ...rest) };
});

describe("executors with separate databases", { timeout: 150_000 }, () => {
  let world;
  let closers;
  beforeEach(async () => {
    world = await startWorld();
    closers = [];
  }, 60_000);
  afterEach(async () => {
    for (const closer of closers.reverse()) await closer.close();
    await world.close();
  }, 60_000);

  async function sideOf(gateway) {
    const services = started.at(-1);
    const parts = [gateway];
    const side = {
      url: gateway.url,
      executor: gateway.executor,
      client: await clientAs({ ...world, gateway }, world.keypairs.voter1),
      follow: ({ url }) => parts.unshift(startPeers({ ...services, config: { ...services.config, peers: [url] } })),
      async close() {
        for (const part of parts.splice(0)) await part.close();
      },
    };
    closers.push(side);
    return side;
  }

  async function pair(sameKey) {
    const a = await sideOf(world.gateway);
    const dir = join(world.dir, "second");
    if (sameKey) cpSync(join(world.dir, "keys"), join(dir, "keys"), { recursive: true });
    await airdrop(world.rpc, await prepareFolder(dir, readConfig(world.dir)), 100);
    const b = await sideOf(await gatewayOn(world, {}, dir));
    await serveCouncil(reachAs(world, world.keypairs.voter1, { gateway: b.url }));
    if (!sameKey) {
      await world.pass(await world.voter1.addMember(b.executor, ["execute"]));
      const executors = await times(2, async (at) => {
        const { executor, boxKey } = await (await fetch(`${[a, b][at].url}/v1/gateway`)).json();
        return { address: executor, boxKey };
      });
      await world.pass(await world.voter1.proposePolicy({ ...standardPolicy(world.upstream.url), executors }));
    }
    a.follow(b);
    b.follow(a);
    await until(() => b.client.policy());
    await b.client.addSecret({ service: "bank", value: SECRET });
    return { a, b, dir };
  }

  async function expectOneCallEach(sides, requests) {
    for (const { id, summary } of requests) {
      for (const { client } of sides)
        await until(async () => expect((await client.show(id)).receipt).toMatchObject({ outcome: "executed" }));
      expect(world.callsTo(new URL(summary.split(" ")[1]).pathname)).toHaveLength(1);
    }
  }

  it.each([
    ["their own keys", false],
    ["the same key", true],
  ])("make 20 calls for 20 requests with %s, and stand in for each other", async (_, sameKey) => {
    const { a, b, dir } = await pair(sameKey);
    const quick = await times(10, (at) => [a, b][at % 2].client.request(get(`/v1/quick/${at}/x`)));
    const voted = await times(10, (at) => [a, b][at % 2].client.request(post(`/v1/voted/${at}/x`)));
    // Both hold each of these before it is approved, so both go for the claim.
    for (const { client } of [a, b]) await until(() => Promise.all(voted.map(({ id }) => client.show(id))));
    await Promise.all(voted.map(({ id }) => world.voter2.approve(id)));
    await expectOneCallEach([a, b], [...quick, ...voted]);
    expect(world.upstream.calls).toHaveLength(20);

    await b.close();
    const missed = await a.client.request(post("/v1/missed"));
    const back = await sideOf(await gatewayOn(world, {}, dir));
    back.follow(a);
    await until(() => back.client.show(missed.id));
    await a.close();
    await (await clientAs(world, world.keypairs.voter2, { gateway: back.url })).approve(missed.id);
    await expectOneCallEach([back], [missed]);
    expect((await back.client.show(missed.id)).claim.executor).toBe(b.executor);
  });
});
