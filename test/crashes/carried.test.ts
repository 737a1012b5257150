import { expect, it } from "vitest";
import { claimed, sending, useRig } from "./rig.ts";

const rig = useRig({ carryClaims: true });

const CUTS = [
  ["before it is sent", sending("claim"), false],
  ["after it is sent", sending("claim"), true],
  ["before the call is journalled", claimed, false],
];

it.each(CUTS)(
  "a proposal that carries its claim is called once if the gateway is killed %s",
  async (when, step, lands) => {
    const id = `proposal-${when.replaceAll(" ", "-")}`;
    await Promise.all([rig.killAt(step, { lands }).then(rig.start), rig.request(id)]);
    await rig.expectEnd(id, "executed", 1);
  },
);

it.each(CUTS)("a vote that carries the claim makes one call if the gateway is killed %s", async (when, step, lands) => {
  const id = `vote-${when.replaceAll(" ", "-")}`;
  await rig.request(id, { method: "PUT" });
  await Promise.all([rig.killAt(step, { lands }).then(rig.start), rig.world.voter2.approve(id)]);
  await rig.expectEnd(id, "executed", 1);
});

it("a copy of the database from when the vote was on its way repeats no call", async () => {
  await rig.request("copied", { method: "PUT" });
  const voted = rig.world.voter2.approve("copied");
  await rig.killAt(sending("claim"), { lands: true });
  const copy = rig.copy();
  await rig.start();
  await voted;
  await rig.expectEnd("copied", "executed", 1);
  await rig.restore(copy);
  expect((await rig.expectEnd("copied", "executed", 1)).response).toBeUndefined();
});
