import { describe, expect, it } from "vitest";
import { stockVote } from "../gateway/harness.ts";
import { sends } from "../support/faulty-rpc.ts";
import { claimed, sending, useRig } from "./rig.ts";

const rig = useRig();
/** A request holds about five million lamports of rent, and pays some tens of thousands in fees. */
const FEES = 200_000;

describe("a gateway that is killed and started again", () => {
  it.each([
    ["before the proposal is sent", sending("request"), false],
    ["after the proposal is sent", sending("request"), true],
    ["before the claim is sent", sending("claim"), false],
    ["after the claim is sent", sending("claim"), true],
    ["between the claim and the journal", claimed, false],
    ["before the receipt is sent", sending("receipt"), false],
    ["after the receipt is sent", sending("receipt"), true],
  ])("%s calls once, writes one receipt and gets the rent back", async (when, step, lands) => {
    const id = when.replaceAll(" ", "-");
    const before = await rig.balance();
    const killed = rig.killAt(step, { lands });
    const proposed = rig.request(id);
    await killed;
    expect(rig.calls(id)).toHaveLength(when.includes("receipt") ? 1 : 0);
    await rig.start();
    await proposed;
    expect((await rig.expectEnd(id, "executed", 1)).response.status).toBe(200);
    expect(before - (await rig.balance())).toBeLessThan(FEES);
  });

  it("between the claim and the journal writes one resume memo, though the node's history is late", async () => {
    const killed = rig.killAt(claimed);
    const proposed = rig.request("late-history");
    await killed;
    const [resumes, hiddenUntil] = [new Set(), new Map()];
    rig.proxy.fault = async (call, forward) => {
      if (sends(call, "quorate:1 resume")) resumes.add(call.params[0]);
      if (call.method !== "getSignaturesForAddress") return undefined;
      const isShown = ({ signature, memo }) => {
        if (!hiddenUntil.has(signature)) hiddenUntil.set(signature, Date.now() + 1000);
        return !memo?.includes("resume") || Date.now() > hiddenUntil.get(signature);
      };
      return { result: (await forward()).result.filter(isShown) };
    };
    await rig.start();
    await proposed;
    await rig.expectEnd("late-history", "executed", 1);
    expect(resumes.size).toBe(1);
  });

  it("after the deciding vote calls once", async () => {
    await rig.request("vote", { method: "PUT" });
    const killed = rig.killAt(sending(""), { lands: true });
    const voted = rig.world.voter2.approve("vote").catch(() => {});
    await killed;
    expect(rig.calls("vote")).toHaveLength(0);
    await rig.start();
    await voted;
    await rig.expectEnd("vote", "executed", 1);
  });

  it("during the call says unknown and does not call again", async () => {
    await Promise.all([rig.killDuringCall().then(rig.start), rig.request("during")]);
    await rig.expectEnd("during", "unknown", 1);
  });

  it("during a call with an idempotency key repeats it under that key", async () => {
    await Promise.all([rig.killDuringCall().then(rig.start), rig.request("keyed-call", { service: "keyed" })]);
    await rig.expectEnd("keyed-call", "executed", 2);
    const [first, second] = rig.calls("keyed-call").map(({ headers }) => headers["idempotency-key"]);
    expect(first).toMatch(/^\w{32,}$/);
    expect(second).toBe(first);
  });

  it("hours after such a call does not trust the upstream to remember the key", async () => {
    const restart = () => rig.world.advanceClock(7200).then(rig.start);
    await Promise.all([rig.killDuringCall().then(restart), rig.request("stale-key", { service: "keyed" })]);
    await rig.expectEnd("stale-key", "unknown", 1);
  });

  it("during the call still ends the request when the node has pruned the claim", async () => {
    const restart = async () => {
      rig.proxy.fault = ({ method }) => (method === "getTransaction" ? { result: null } : undefined);
      await rig.world.advanceClock(600);
      await rig.start();
    };
    await Promise.all([rig.killDuringCall().then(restart), rig.request("pruned")]);
    await rig.expectEnd("pruned", "unknown", 1);
  });

  it("after the claim does not call a request that has expired since", async () => {
    const restart = () => rig.world.advanceClock(7200).then(rig.start);
    await Promise.all([rig.killAt(claimed).then(restart), rig.request("late", { expires: "1h" })]);
    await rig.expectEnd("late", "failed", 0);
  });
});

it("takes back the rent of an expired request that was rejected while it was down", async () => {
  const view = await rig.request("dead", { method: "PUT", expires: "1h" });
  await rig.world.advanceClock(7200);
  expect((await rig.world.voter1.wait("dead")).status).toBe("expired");
  await rig.kill();
  for (const name of ["voter2", "voter3"]) await stockVote(rig.world, view, rig.world.keypairs[name], "proposalReject");
  await rig.start();
  await expect.poll(() => rig.isOpen(view), { interval: 250 }).toBe(false);
});

it("drains on SIGTERM: the call under way gets its receipt, nothing new is claimed, and it exits with 0", async () => {
  const waiting = await rig.request("waiting", { method: "PUT" });
  let answer: (value?: unknown) => void;
  rig.onCall = () => new Promise((resolve) => (answer = resolve));
  const underWay = await rig.request("under-way");
  await expect.poll(() => rig.calls("under-way")).toHaveLength(1);
  rig.onCall = undefined;
  let claims = 0;
  rig.proxy.fault = (call) => void (sends(call, "quorate:1 claim") && claims++);

  const exited = rig.daemon.stop("SIGTERM");
  await expect.poll(() => rig.daemon.output.stderr).toContain("draining");
  await stockVote(rig.world, waiting, rig.world.keypairs.voter2);
  answer();
  expect(await exited).toBe(0);
  expect(await rig.receipts(underWay)).toEqual(["executed"]);
  expect([claims, rig.calls("waiting").length]).toEqual([0, 0]);

  await rig.start();
  await rig.expectEnd("waiting", "executed", 1);
  await rig.expectEnd("under-way", "executed", 1);
});
