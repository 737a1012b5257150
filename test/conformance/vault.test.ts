import { NONCE_ACCOUNT_LENGTH, NonceAccount, PublicKey, SystemProgram } from "@solana/web3.js";
import { expect, test } from "vitest";
import { named, SOL } from "./support/bank.ts";
import { member, meta } from "./support/council.ts";
import { lookupTable, memo, pay, TOKEN, TOKEN_2022, tokenAt } from "./support/other-programs.ts";
import { AGENT, EXECUTOR, MEMBERS, STRANGER, setUp, VOTERS } from "./support/setup.ts";

test("any vault pays once, and only at an executor's word", async () => {
  const { bank, council, pass, execute } = await setUp();
  bank.put(council.vault(255), { lamports: 3 * SOL });
  const index = await pass([pay(council.vault(255), STRANGER, SOL)], { vaultIndex: 255 });
  expect(await execute(index, AGENT)).toBe("Unauthorized");
  expect([await execute(index), await execute(index)]).toEqual(["ok", "InvalidProposalStatus"]);
  expect(await bank.balance(council.vault(255))).toBe(2 * SOL);
});

test("an ephemeral signer signs a memo for its own transaction only", async () => {
  const { bank, council, pass, execute } = await setUp();
  const inner = [memo("approved", council.ephemeral(1, 1))];
  const [own, other] = [await pass(inner, { ephemeralSigners: 2 }), await pass(inner, { ephemeralSigners: 2 })];
  expect(await execute(own)).toBe("ok");
  const unsigned = await council.executeVault(bank, other, EXECUTOR);
  for (const key of unsigned.keys) key.isSigner = key.pubkey.equals(EXECUTOR);
  expect(await bank.outcome(unsigned)).toBe("InvalidAccount");
});

test.each([
  ["SPL Token", TOKEN],
  ["Token-2022", TOKEN_2022],
])("a vault creates a %s mint at an ephemeral signer's address, and mints from it", async (_, program) => {
  const { bank, council, pass, execute } = await setUp();
  const [token, vault] = [tokenAt(council.ephemeral(1), program), council.vault()];
  const inner = [...token.create(vault), token.open(STRANGER, vault), token.mintTo(STRANGER, 42, vault)];
  expect(await execute(await pass(inner, { ephemeralSigners: 1 }))).toBe("ok");
  expect(await token.balance(bank, STRANGER)).toBe(42);
});

test("a vault creates a nonce account from a seed", async () => {
  const { bank, council, pass, execute } = await setUp();
  const vault = council.vault();
  const noncePubkey = await PublicKey.createWithSeed(vault, "nonce", SystemProgram.programId);
  const lamports = await bank.rentFor(NONCE_ACCOUNT_LENGTH);
  const fields = {
    fromPubkey: vault,
    basePubkey: vault,
    seed: "nonce",
    noncePubkey,
    authorizedPubkey: vault,
    lamports,
  };
  expect(await execute(await pass(SystemProgram.createNonceAccount(fields).instructions))).toBe("ok");
  expect(NonceAccount.fromAccountData((await bank.getAccountInfo(noncePubkey)).data).authorizedPubkey).toEqual(vault);
});

test("accounts come from lookup tables, and the executor cannot substitute one", async () => {
  const { bank, council, pass } = await setUp();
  const payees = [named("payee 1"), named("payee 2")];
  const tables = [];
  for (const payee of payees) {
    const key = named(`table of ${payee}`);
    bank.put(key, lookupTable([AGENT, payee]));
    tables.push((await bank.getAddressLookupTable(key)).value);
  }
  const index = await pass(
    payees.map((payee, at) => pay(council.vault(), payee, (at + 1) * SOL)),
    { tables },
  );
  const execute = await council.executeVault(bank, index, EXECUTOR);
  expect(await bank.outcome({ ...execute, keys: execute.keys.with(-1, meta(STRANGER, true)) })).toBe("InvalidAccount");
  expect(await bank.outcome({ ...execute, keys: [...execute.keys, meta(STRANGER)] })).toBe("InvalidNumberOfAccounts");
  await bank.send(execute);
  expect(await Promise.all(payees.map(bank.balance))).toEqual([SOL, 2 * SOL]);
});

test("a transaction cannot write to its own proposal", async () => {
  const { council, pass, execute } = await setUp();
  expect(await execute(await pass([pay(council.vault(), council.proposal(1), 1)]))).toBe("ProtectedAccount");
});

test("one multisig's vault votes on another's proposal", async () => {
  const parent = await setUp();
  const child = await setUp({ members: [...MEMBERS, member(parent.council.vault())] });
  const index = await child.propose();
  await child.bank.send(child.council.vote("Approve", index, VOTERS[0]));
  expect(await parent.execute(await parent.pass([child.council.vote("Approve", index, parent.council.vault())]))).toBe(
    "ok",
  );
  expect(await child.status(index)).toBe("Approved");
});

test("a vault that is its multisig's config authority grows the multisig from within", async () => {
  const { bank, council, pass, execute, state } = await setUp({ configAuthority: STRANGER });
  const vault = council.vault();
  await bank.send(council.order("SetConfigAuthority", STRANGER, { configAuthority: vault }));
  const add = council.order("AddMember", vault, { newMember: member(STRANGER) }, { rentPayer: vault });
  expect(await execute(await pass([add]))).toBe("ok");
  expect((await state()).members).toHaveLength(MEMBERS.length + 1);
});

test("a message with more signers than keys is refused", async () => {
  const { bank, council } = await setUp();
  const message = Buffer.from(council.compile([])).fill(9, 0, 1);
  expect(await bank.outcome(council.createVault(1, AGENT, message))).toBe("InvalidTransactionMessage");
});
