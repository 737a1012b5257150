import { describe, expect, it } from "vitest";
import { audit } from "../../src/audit/audit.ts";
import { clientAs, get, post, startLiar, useWorld } from "../gateway/harness.ts";
import { gatewayOn, times } from "./support.ts";

const lanesOf = (views) => new Set(views.map(({ lane }) => lane));

describe("a busy rule on a chain like mainnet", () => {
  const world = useWorld({ slotMs: 100, chain: { like: "mainnet", seed: 1 }, settings: { maxLanes: 4 } });
  let spread = new Set();

  it("keeps to one lane while few propose", async () => {
    expect(lanesOf(await times(3, (at) => world.voter1.request(get(`/v1/few/${at}`)))).size).toBe(1);
  });

  it("spreads over as many lanes as are allowed, makes each call once, and leaves a trail that holds", async () => {
    const views = await times(40, (at) => world.voter1.request(get(`/v1/many/${at}/`)));
    spread = lanesOf(views);
    expect(spread.size).toBe(4);
    for (const [at, { id }] of views.entries()) {
      expect((await world.withReceipt(id)).status).toBe("executed");
      expect(world.callsTo(`/v1/many/${at}/`)).toHaveLength(1);
    }
    expect(await audit(world.rpc, world.council)).toMatchObject({ verdict: "holds", statuses: { executed: 43 } });
  });

  it("takes a proposal for a further lane that another gateway with its key has quoted", async () => {
    const other = await gatewayOn(world);
    const lane = [...spread].at(-1);
    const index = await world.rpc.snapshot([lane]).then(({ accounts }) => accounts.get(lane).data.readUInt32LE(78) + 1);
    const balancer = await startLiar(
      { gateway: other },
      { answer: (answer) => (answer.quote ? { quote: { ...answer.quote, lane, index } } : undefined) },
    );
    try {
      const client = await clientAs(world, world.keypairs.voter1, { gateway: balancer.url });
      expect(await client.request(get("/v1/elsewhere"))).toMatchObject({ lane, index });
    } finally {
      balancer.close();
      await other.close();
    }
  });

  it("opens no further lane with SOL that proposals may need", async () => {
    const { value: balance } = await world.rpc.call("getBalance", [world.gateway.executor]);
    const poor = await gatewayOn(world, { minBalance: balance - 200_000_000 });
    try {
      const client = await clientAs(world, world.keypairs.agent, { gateway: poor.url });
      expect(lanesOf(await times(12, (at) => client.request(post(`/v1/poor/${at}`)))).size).toBe(1);
    } finally {
      await poor.close();
    }
  });
});
