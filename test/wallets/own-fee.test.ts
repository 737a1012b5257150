import { ComputeBudgetProgram, PublicKey, SystemProgram } from "@solana/web3.js";
import * as squads from "@sqds/multisig";
import { expect, test, vi } from "vitest";
import { audited } from "../audit/support.ts";
import { clientAs, post, send, useWorld } from "../gateway/harness.ts";
import { airdrop } from "../treasury/support.ts";
import { guard, mockWallet } from "./wallets.ts";

const w = useWorld();
const lamportsOf = (address) => w.connection.getBalance(new PublicKey(address));
const withMemory = (all, { payer }) => [guard(payer, 0), ...all, guard(payer, 1)];

test("a member pays nothing unless it has agreed to, and the error names the option", async () => {
  await airdrop(w, w.voter1.address, 1);
  const before = await lamportsOf(w.voter1.address);
  const { id } = await w.agent.request(post("/v1/unpaid"));
  const wallet = mockWallet(w.keypairs.voter1, { edit: withMemory });
  await expect((await clientAs(w, wallet)).approve(id)).rejects.toMatchObject({
    code: "not_sponsored",
    message: expect.stringMatching(/not an assertion.*give `connect` the option `payForVote`/),
  });
  const declining = await clientAs(w, wallet, { payForVote: () => false });
  await expect(declining.approve(id)).rejects.toMatchObject({ code: "not_sponsored" });
  expect(wallet.transactions.map(({ message }) => `${message.staticAccountKeys[0]}`)).toEqual(
    Array(2).fill(w.gateway.executor),
  );
  expect(await lamportsOf(w.voter1.address)).toBe(before);
});

test("a member who agrees pays what it was told for the deciding vote, and the call is made once", async () => {
  await airdrop(w, w.voter2.address, 1);
  const before = await lamportsOf(w.voter2.address);
  const { id } = await w.voter1.request(post("/v1/paid"));
  const payForVote = vi.fn((_offer) => true);
  const client = await clientAs(w, mockWallet(w.keypairs.voter2, { edit: withMemory }), { payForVote });
  expect((await client.approve(id)).approvals.given).toContain(w.voter2.address);
  expect(payForVote.mock.calls).toEqual([
    [
      {
        reason: expect.stringMatching(/not an assertion.*can move your funds/),
        lamports: before - (await lamportsOf(w.voter2.address)),
      },
    ],
  ]);
  expect(await w.withReceipt(id)).toMatchObject({ status: "executed" });
  expect(w.callsTo("/v1/paid")).toHaveLength(1);
  expect(await audited(w)).toMatchObject({ verdict: "holds", findings: [] });
});

test("a wallet that sets a dearer price than the gateway pays may reject at its owner's cost", async () => {
  const { id } = await w.agent.request(post("/v1/dear"));
  const edit = ([limit, , ...rest]) => [
    limit,
    ComputeBudgetProgram.setComputeUnitPrice({ microLamports: 1e6 }),
    ...rest,
  ];
  const payForVote = ({ reason }) => reason.includes("higher fee");
  const client = await clientAs(w, mockWallet(w.keypairs.voter1, { edit }), { payForVote });
  expect((await client.reject(id)).rejections).toEqual([w.voter1.address]);
});

test("a member with too little SOL is told how much it needs, and is not asked to sign", async () => {
  const { id } = await w.agent.request(post("/v1/poor"));
  const [from, lamports] = [w.keypairs.voter3, await lamportsOf(w.voter3.address)];
  const drain = SystemProgram.transfer({ fromPubkey: from.publicKey, toPubkey: w.keypairs.voter1.publicKey, lamports });
  await send(w, [drain], w.keypairs.voter1, from);
  const wallet = mockWallet(from, { edit: withMemory });
  await expect((await clientAs(w, wallet, { payForVote: () => true })).approve(id)).rejects.toMatchObject({
    code: "insufficient_funds",
    message: expect.stringMatching(/needs 0\.000\d+ SOL/),
  });
  expect(wallet.transactions).toHaveLength(1);
});

test("a vote that the wallet has turned into another is not sent, whoever would pay", async () => {
  const { id } = await w.agent.request(post("/v1/turned"));
  const data = Buffer.from([...squads.generated.proposalRejectInstructionDiscriminator, 0]);
  const wallet = mockWallet(w.keypairs.voter1, { edit: ([limit, price, vote]) => [limit, price, { ...vote, data }] });
  const client = await clientAs(w, wallet, { payForVote: () => true });
  await expect(client.approve(id)).rejects.toThrow(/^Your wallet changed the vote itself/);
  expect(await w.agent.show(id)).toMatchObject({ rejections: [], approvals: { given: [] } });
});
