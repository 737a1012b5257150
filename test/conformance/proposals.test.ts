import { expect, test } from "vitest";
import { named } from "./support/bank.ts";
import { member, meta } from "./support/council.ts";
import { ADMIN, AGENT, COLLECTOR, EXECUTOR, STRANGER, setUp, VOTERS } from "./support/setup.ts";

const [first, second, third] = VOTERS;

test("a proposal is approved at the threshold, and takes no vote after that", async () => {
  const { bank, council, propose, status, execute } = await setUp();
  const index = await propose();
  const approve = (voter) => bank.outcome(council.vote("Approve", index, voter));
  expect([await approve(AGENT), await approve(STRANGER)]).toEqual(["Unauthorized", "NotAMember"]);
  expect([await approve(first), await approve(first)]).toEqual(["ok", "AlreadyApproved"]);
  expect([await status(index), await execute(index)]).toEqual(["Active", "InvalidProposalStatus"]);
  expect([await approve(second), await status(index)]).toEqual(["ok", "Approved"]);
  expect(await approve(third)).toBe("InvalidProposalStatus");
});

test("a vote can be changed, and a proposal is rejected once it cannot pass", async () => {
  const { bank, council, propose, status } = await setUp();
  const index = await propose();
  await bank.send(council.vote("Approve", index, first), council.vote("Reject", index, first));
  expect(await bank.read("Proposal", council.proposal(index))).toMatchObject({ approved: [], rejected: [first] });
  expect(await status(index)).toBe("Active");
  await bank.send(council.vote("Reject", index, second));
  expect(await status(index)).toBe("Rejected");
});

test("a draft takes no vote until it is activated", async () => {
  const { bank, council } = await setUp();
  await bank.send(council.createVault(1, AGENT, council.compile([])), council.propose(1, AGENT, true));
  expect(await bank.outcome(council.vote("Approve", 1, first))).toBe("InvalidProposalStatus");
  expect(await bank.outcome(council.vote("Activate", 1, AGENT), council.vote("Approve", 1, first))).toBe("ok");
});

test.each(["Cancel", "CancelV2"])("%s needs an approved proposal and a threshold of votes", async (kind) => {
  const { bank, council, propose, votes, status, execute } = await setUp();
  const index = await propose();
  const cancel = (voter) => bank.outcome(council.vote(kind, index, voter));
  expect(await cancel(first)).toBe("InvalidProposalStatus");
  await bank.send(...votes("Approve", index));
  expect([await cancel(first), await cancel(first), await status(index)]).toEqual([
    "ok",
    "AlreadyCancelled",
    "Approved",
  ]);
  expect([await cancel(third), await status(index)]).toEqual(["ok", "Cancelled"]);
  expect(await execute(index)).toBe("InvalidProposalStatus");
});

test("a removed member's vote to cancel no longer counts, and CancelV2 makes room for new members", async () => {
  const { bank, council, pass } = await setUp({ configAuthority: ADMIN });
  const index = await pass();
  const before = await bank.getAccountInfo(council.proposal(index));
  await bank.send(council.vote("Cancel", index, first), council.order("RemoveMember", ADMIN, { oldMember: first }));
  for (const name of ["new 1", "new 2"])
    await bank.send(council.order("AddMember", ADMIN, { newMember: member(named(name)) }));
  await bank.send(council.vote("CancelV2", index, second));
  expect(await bank.read("Proposal", council.proposal(index))).toMatchObject({
    cancelled: [second],
    status: { __kind: "Approved" },
  });
  expect((await bank.getAccountInfo(council.proposal(index))).data.length).toBe(before.data.length + 3 * 32);
});

test("the time lock counts from the approval", async () => {
  const { bank, propose, votes, execute } = await setUp({ timeLock: 100 });
  const index = await propose();
  bank.setTime(bank.now + 500);
  await bank.send(...votes("Approve", index));
  bank.setTime(bank.now + 99);
  expect(await execute(index)).toBe("TimeLockNotReleased");
  bank.setTime(bank.now + 1);
  expect(await execute(index)).toBe("ok");
});

test("staleness stops votes, but not an approved vault transaction", async () => {
  const { bank, council, propose, pass, makeStale, execute } = await setUp();
  const [active, approved] = [await propose(), await pass()];
  await makeStale();
  expect(await bank.outcome(council.vote("Approve", active, first))).toBe("StaleProposal");
  expect(await bank.outcome(council.close("vault", active, COLLECTOR))).toBe("ok");
  expect(await bank.outcome(council.close("vault", approved, COLLECTOR))).toBe("InvalidProposalStatus");
  expect(await execute(approved)).toBe("ok");
});

test("the loser of a race for an index gets ConstraintSeeds", async () => {
  const { bank, council, propose } = await setUp();
  expect(await bank.outcome(council.createVault(await propose(), first, council.compile([])))).toBe("ConstraintSeeds");
});

test("closing returns the rent to the collector, and lets the index be proposed again", async () => {
  const { bank, council, pass, execute, status } = await setUp();
  const index = await pass();
  const close = council.close("vault", index, COLLECTOR);
  close.keys.push(meta(STRANGER));
  expect(await bank.outcome(close)).toBe("InvalidProposalStatus");
  await execute(index);
  expect(await bank.outcome(council.close("vault", index, STRANGER))).toBe("InvalidRentCollector");
  const balances = await Promise.all(
    [COLLECTOR, council.proposal(index), council.transaction(index)].map(bank.balance),
  );
  await bank.send(close);
  expect(await bank.balance(COLLECTOR)).toBe(balances.reduce((sum, lamports) => sum + lamports));
  expect(await bank.getAccountInfo(council.transaction(index))).toBeNull();
  await bank.send(council.propose(index, AGENT));
  expect(await status(index)).toBe("Active");
});

test.each([
  ["closes", COLLECTOR, "ok"],
  ["stays without a rent collector", null, "RentReclamationDisabled"],
])("an executed config transaction %s", async (_, newRentCollector, outcome) => {
  const { bank, council, passConfig } = await setUp();
  const index = await passConfig({ __kind: "SetRentCollector", newRentCollector });
  await bank.send(council.executeConfig(index, EXECUTOR));
  expect(await bank.outcome(council.close("config", index, COLLECTOR))).toBe(outcome);
});
