import * as token from "@solana/spl-token";
import { Keypair, SystemProgram, TransactionMessage } from "@solana/web3.js";
import * as squads from "@sqds/multisig";
import { expect, test } from "vitest";
import { SOL, someone, start, TIMED } from "./harness.ts";

test("the Squads SDK takes a proposal through a time lock, and names the errors on the way", async () => {
  const { connection, payer, rpc } = await start(TIMED);
  const confirmed = async (sending) => {
    const signature = await sending;
    expect((await connection.confirmTransaction(signature)).value.err).toBeNull();
    return signature;
  };
  const createKey = Keypair.generate();
  const [multisigPda] = squads.getMultisigPda({ createKey: createKey.publicKey });
  const { treasury } = await squads.accounts.ProgramConfig.fromAccountAddress(
    connection,
    squads.getProgramConfigPda({})[0],
  );
  const members = [{ key: payer.publicKey, permissions: squads.types.Permissions.all() }];
  const settings = { members, threshold: 1, timeLock: 3600, configAuthority: null, rentCollector: null };
  await confirmed(
    squads.rpc.multisigCreateV2({ connection, treasury, createKey, creator: payer, multisigPda, ...settings }),
  );
  const [vault] = squads.getVaultPda({ multisigPda, index: 0 });
  await confirmed(connection.requestAirdrop(vault, 2 * SOL));

  // The vault makes a nonce account, which needs the RecentBlockhashes sysvar inside a cross-program call.
  const [transactionPda] = squads.getTransactionPda({ multisigPda, index: 1n });
  const [noncePubkey] = squads.getEphemeralSignerPda({ transactionPda, ephemeralSignerIndex: 0 });
  const nonce = { fromPubkey: vault, noncePubkey, authorizedPubkey: vault, lamports: SOL };
  const transactionMessage = new TransactionMessage({
    payerKey: vault,
    recentBlockhash: someone().toBase58(),
    instructions: SystemProgram.createNonceAccount(nonce).instructions,
  });
  const common = { connection, feePayer: payer, multisigPda, transactionIndex: 1n };
  const content = { creator: payer.publicKey, vaultIndex: 0, ephemeralSigners: 1, transactionMessage };
  await confirmed(squads.rpc.vaultTransactionCreate({ ...common, ...content }));
  await confirmed(squads.rpc.proposalCreate({ ...common, creator: payer }));
  await expect(squads.rpc.proposalApprove({ ...common, member: Keypair.generate() })).rejects.toMatchObject({
    name: "NotAMember",
  });
  await confirmed(squads.rpc.proposalApprove({ ...common, member: payer }));

  const execute = () => squads.rpc.vaultTransactionExecute({ ...common, member: payer.publicKey });
  await expect(execute()).rejects.toThrow(/time lock/i);
  await rpc("quorate_advanceClock", 3600);
  const signature = await confirmed(execute());
  expect((await connection.getNonce(noncePubkey)).authorizedPubkey).toEqual(vault);
  const { result } = await rpc("getTransaction", signature, { maxSupportedTransactionVersion: 0 });
  expect(result.meta.innerInstructions).toMatchObject([
    { index: 0, instructions: [{ stackHeight: 2 }, { stackHeight: 2 }] },
  ]);
  const proposals = await squads.accounts.Proposal.gpaBuilder()
    .addFilter("accountDiscriminator", squads.accounts.proposalDiscriminator)
    .run(connection);
  expect(proposals.map(({ account }) => squads.accounts.Proposal.fromAccountInfo(account)[0].status)).toMatchObject([
    { __kind: "Executed" },
  ]);
});

test.each([
  ["Token", token.TOKEN_PROGRAM_ID],
  ["Token-2022", token.TOKEN_2022_PROGRAM_ID],
])("spl-token mints and transfers on %s, and the balances read back", async (_, programId) => {
  const { connection, payer } = await start(TIMED);
  const owner = someone();
  const mint = await token.createMint(connection, payer, payer.publicKey, null, 2, undefined, undefined, programId);
  const open = (key) => token.createAssociatedTokenAccount(connection, payer, mint, key, undefined, programId);
  const [from, to] = await Promise.all([open(payer.publicKey), open(owner)]);
  await token.mintTo(connection, payer, mint, from, payer, 10_000, [], undefined, programId);
  const signature = await token.transferChecked(connection, payer, from, mint, to, payer, 150, 2, [], {}, programId);

  const amount = { amount: "150", decimals: 2, uiAmount: 1.5, uiAmountString: "1.5" };
  expect((await connection.getTokenAccountBalance(to)).value).toEqual(amount);
  expect((await connection.getTokenSupply(mint)).value.uiAmountString).toBe("100");
  expect((await connection.getTokenAccountsByOwner(owner, { mint })).value).toMatchObject([{ pubkey: to }]);
  expect((await connection.getParsedTokenAccountsByOwner(owner, { programId })).value).toMatchObject([
    { account: { data: { parsed: { type: "account", info: { mint: mint.toBase58(), tokenAmount: amount } } } } },
  ]);
  expect((await connection.getParsedAccountInfo(mint)).value.data.parsed.info.supply).toBe("10000");
  const { meta, transaction } = await connection.getParsedTransaction(signature);
  expect(transaction.message.instructions).toMatchObject([{ parsed: { info: { tokenAmount: amount } } }]);
  expect(meta.postTokenBalances.find((row) => row.owner === owner.toBase58()).uiTokenAmount).toEqual(amount);
  await expect(connection.getTokenAccountBalance(mint)).rejects.toThrow("not a Token account");
});
