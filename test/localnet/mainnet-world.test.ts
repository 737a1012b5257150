import { expect, onTestFinished, test } from "vitest";
import { startWorld } from "../support/world.ts";

test("a council is set up and makes a call on a chain like mainnet", async () => {
  const world = await startWorld({ chain: { like: "mainnet", seed: 1 } });
  onTestFinished(() => world.close());
  const { id } = await world.voter1.request({ service: "bank", method: "GET", path: "/v1/balance" });
  expect((await world.voter1.wait(id)).status).toBe("executed");
  expect(world.callsTo("/v1/balance")).toHaveLength(1);
});
