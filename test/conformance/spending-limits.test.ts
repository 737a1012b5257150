import { PublicKey } from "@solana/web3.js";
import { expect, test } from "vitest";
import { named, PAYER, SOL } from "./support/bank.ts";
import { DECIMALS, TOKEN, TOKEN_2022, tokenAt } from "./support/other-programs.ts";
import { ADMIN, AGENT, COLLECTOR, EXECUTOR, STRANGER, setUp } from "./support/setup.ts";

const DAY = 86_400;
const [ONE_TIME, DAILY, WEEKLY, MONTHLY] = [0, 1, 2, 3];
const KEY = named("limit");
const TERMS = {
  createKey: KEY,
  vaultIndex: 0,
  mint: PublicKey.default,
  amount: 100,
  period: DAILY,
  members: [AGENT],
  destinations: [],
};

async function withLimit(terms = {}) {
  const { bank, council } = await setUp({ configAuthority: ADMIN, timeLock: DAY });
  const spendingLimit = council.limit(KEY);
  await bank.send(council.order("AddSpendingLimit", ADMIN, { ...TERMS, ...terms }, { spendingLimit }));
  const spend = (amount, args = {}) =>
    bank.outcome(
      council.spend(KEY, { member: AGENT, vaultIndex: 0, destination: STRANGER, decimals: 9, amount, ...args }),
    );
  return { bank, council, spendingLimit, spend };
}

test("a limit's member spends SOL up to the amount, with no vote and no time lock", async () => {
  const { bank, spend } = await withLimit({ destinations: [STRANGER] });
  expect(await spend(1, { member: EXECUTOR })).toBe("Unauthorized");
  expect(await spend(1, { destination: COLLECTOR })).toBe("InvalidDestination");
  expect(await spend(1, { decimals: 6 })).toBe("DecimalsMismatch");
  expect([await spend(60), await spend(41), await spend(40)]).toEqual(["ok", "SpendingLimitExceeded", "ok"]);
  expect(await bank.balance(STRANGER)).toBe(10 * SOL + 100);
});

test.each([
  [1, DAILY],
  [7, WEEKLY],
  [30, MONTHLY],
])("a limit of %i days renews just after its period, and keeps its rhythm", async (days, period) => {
  const { bank, spendingLimit, spend } = await withLimit({ period });
  const start = bank.now;
  await spend(100);
  bank.setTime(start + days * DAY);
  expect(await spend(1)).toBe("SpendingLimitExceeded");
  bank.setTime(start + days * DAY + 1);
  expect(await spend(100)).toBe("ok");
  bank.setTime(start + 3.5 * days * DAY);
  expect(await spend(100)).toBe("ok");
  expect(Number((await bank.read("SpendingLimit", spendingLimit)).lastReset)).toBe(start + 3 * days * DAY);
});

test("a one-time limit never renews", async () => {
  const { bank, spend } = await withLimit({ period: ONE_TIME });
  await spend(100);
  bank.setTime(bank.now + 400 * DAY);
  expect(await spend(1)).toBe("SpendingLimitExceeded");
});

test.each([
  ["SPL Token", TOKEN],
  ["Token-2022", TOKEN_2022],
])("a limit moves its %s mint, and no other", async (name, tokenProgram) => {
  const [token, other] = [name, `other ${name}`].map((label) => tokenAt(named(label), tokenProgram));
  const { bank, council, spend } = await withLimit({ mint: token.mint });
  for (const { create, open, mintTo } of [token, other]) {
    await bank.send(...create(PAYER), open(council.vault()), open(STRANGER), mintTo(council.vault(), 500));
  }
  expect(await spend(70, { mint: other.mint, tokenProgram, decimals: DECIMALS })).toBe("InvalidMint");
  expect(await spend(70, { mint: token.mint, tokenProgram, decimals: DECIMALS })).toBe("ok");
  expect([await token.balance(bank, council.vault()), await token.balance(bank, STRANGER)]).toEqual([430, 70]);
});

test("a member removed from the multisig keeps a limit until the limit is removed", async () => {
  const { bank, council, spendingLimit, spend } = await withLimit();
  await bank.send(council.order("RemoveMember", ADMIN, { oldMember: AGENT }));
  expect(await spend(1)).toBe("ok");
  await bank.send(council.order("RemoveSpendingLimit", ADMIN, {}, { spendingLimit, rentCollector: COLLECTOR }));
  expect(await spend(1)).toBe("AccountNotInitialized");
});

test("config transactions add and remove a limit, and make nothing stale", async () => {
  const { bank, council, passConfig, state } = await setUp();
  const spendingLimit = council.limit(KEY);
  const add = await passConfig({ __kind: "AddSpendingLimit", ...TERMS });
  const remove = await passConfig({ __kind: "RemoveSpendingLimit", spendingLimit });
  expect(await bank.outcome(council.executeConfig(add, EXECUTOR))).toBe("MissingAccount");
  await bank.send(council.executeConfig(add, EXECUTOR, [spendingLimit]));
  expect(await bank.read("SpendingLimit", spendingLimit)).toMatchObject({ members: [AGENT], period: DAILY });
  await bank.send(council.executeConfig(remove, EXECUTOR, [spendingLimit]));
  expect(await bank.getAccountInfo(spendingLimit)).toBeNull();
  expect(Number((await state()).staleTransactionIndex)).toBe(0);
});
