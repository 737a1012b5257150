import { PublicKey, TransactionInstruction } from "@solana/web3.js";
import * as squads from "@sqds/multisig";
import { expect, test } from "vitest";
import idl from "../../anchor-idl/squads-v4.json" with { type: "json" };
import { named, REAL_PROGRAM, TREASURY } from "./support/bank.ts";
import { EXECUTE, INITIATE, member, VOTE } from "./support/council.ts";
import { ADMIN, AGENT, EXECUTOR, freshCouncil, MEMBERS, STRANGER, setUp, VOTERS } from "./support/setup.ts";

const keysOf = (members) => members.map(({ key }) => key.toBuffer().toString("hex"));

test("a new multisig stores its settings, with its members sorted", async () => {
  const multisig = await (await setUp({ timeLock: 60 })).state();
  expect(multisig).toMatchObject({ threshold: 2, timeLock: 60, configAuthority: PublicKey.default });
  expect(keysOf(multisig.members)).toEqual(keysOf(MEMBERS).sort());
});

test.each([
  ["DuplicateMember", { members: [member(AGENT), member(AGENT)] }],
  ["UnknownPermission", { members: [member(AGENT, 15)] }],
  ["NoProposers", { members: [member(AGENT, VOTE | EXECUTE)] }],
  ["NoExecutors", { members: [member(AGENT, INITIATE | VOTE)] }],
  ["NoVoters", { members: [member(AGENT, INITIATE | EXECUTE)] }],
  ["InvalidThreshold", { threshold: 4 }],
  ["TimeLockExceedsMaxAllowed", { timeLock: 7_776_001 }],
])("a multisig that could not work is refused with %s", async (error, settings) => {
  const { bank } = await setUp();
  expect(await bank.outcome(freshCouncil().create({ members: MEMBERS, threshold: 1, ...settings }))).toBe(error);
});

test("the creation fee goes to the configured treasury and to no other", async () => {
  const { bank } = await setUp();
  const before = await bank.balance(TREASURY);
  const create = freshCouncil().create({ members: MEMBERS, threshold: 1 });
  const diverted = { ...create, keys: create.keys.with(1, { ...create.keys[1], pubkey: STRANGER }) };
  bank.setCreationFee(1234);
  expect([await bank.outcome(diverted), await bank.outcome(create)]).toEqual(["InvalidAccount", "ok"]);
  bank.setCreationFee(0);
  expect(await bank.balance(TREASURY)).toBe(before + 1234);
});

test("lamports sent ahead to an address do not stop its creation", async () => {
  const { bank, council, propose, status } = await setUp();
  bank.put(council.transaction(1), { lamports: 1_000_000 });
  bank.put(council.proposal(1), { lamports: 900_000_000 });
  expect(await status(await propose())).toBe("Active");
  const { lamports, data } = await bank.getAccountInfo(council.transaction(1));
  expect(lamports).toBe(await bank.rentFor(data.length));
});

test("a config transaction applies all its actions, and grows the account to fit", async () => {
  const { bank, council, passConfig, state } = await setUp();
  const index = await passConfig(
    { __kind: "ChangeThreshold", newThreshold: 5 },
    ...[STRANGER, ADMIN].map((key) => ({ __kind: "AddMember", newMember: member(key) })),
    { __kind: "RemoveMember", oldMember: AGENT },
    { __kind: "SetRentCollector", newRentCollector: null },
  );
  await bank.send(council.executeConfig(index, EXECUTOR));
  const multisig = await state();
  expect(multisig).toMatchObject({ threshold: 5, rentCollector: null });
  expect(keysOf(multisig.members)).toEqual(
    keysOf([...VOTERS, EXECUTOR, STRANGER, ADMIN].map((key) => member(key))).sort(),
  );
  expect(Number(multisig.staleTransactionIndex)).toBe(index);
});

test("a config transaction cannot leave the threshold out of reach, nor run once stale", async () => {
  const { bank, council, passConfig, makeStale } = await setUp();
  const index = await passConfig({ __kind: "ChangeThreshold", newThreshold: 4 });
  expect(await bank.outcome(council.executeConfig(index, EXECUTOR))).toBe("InvalidThreshold");
  await makeStale();
  expect(await bank.outcome(council.executeConfig(index, EXECUTOR))).toBe("StaleProposal");
});

test("a multisig with a config authority takes no config transaction", async () => {
  const { bank, council } = await setUp({ configAuthority: ADMIN });
  const create = council.createConfig(1, AGENT, [{ __kind: "ChangeThreshold", newThreshold: 1 }]);
  expect(await bank.outcome(create)).toBe("NotSupportedForControlled");
});

test.each([
  ["AddMember", { newMember: member(STRANGER) }, (after) => after.members.length === 6, 1],
  ["RemoveMember", { oldMember: AGENT }, (after) => after.members.length === 4, 1],
  ["ChangeThreshold", { newThreshold: 3 }, (after) => after.threshold === 3, 1],
  ["SetTimeLock", { timeLock: 9 }, (after) => after.timeLock === 9, 1],
  ["SetConfigAuthority", { configAuthority: AGENT }, (after) => after.configAuthority.equals(AGENT), 1],
  ["SetRentCollector", { rentCollector: AGENT }, (after) => after.rentCollector.equals(AGENT), 0],
])("the config authority, and nobody else, can order %s", async (name, args, isApplied, staleIndex) => {
  const { bank, council, propose, state } = await setUp({ configAuthority: ADMIN });
  await propose();
  expect(await bank.outcome(council.order(name, named("voter 1"), args))).toBe("Unauthorized");
  await bank.send(council.order(name, ADMIN, args));
  expect(await state()).toSatisfy(isApplied);
  expect(Number((await state()).staleTransactionIndex)).toBe(staleIndex);
});

test.skipIf(REAL_PROGRAM)("the stand-in names an instruction that it lacks, and the way to get it", async () => {
  const { bank } = await setUp();
  const data = Buffer.from(idl.omittedInstructions.find(({ name }) => name === "batchCreate").discriminator);
  const { outcome, logs } = await bank.attempt(
    new TransactionInstruction({ programId: squads.PROGRAM_ID, keys: [], data }),
  );
  expect(outcome).toBe("InstructionFallbackNotFound");
  expect(logs.join("\n")).toMatch(/stand-in has no batch_create.*quorate program fetch/);
});
