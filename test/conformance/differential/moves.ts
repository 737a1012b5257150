// Each move gives an instruction that is likely, but not sure, to succeed in the present state.
import { PublicKey } from "@solana/web3.js";
import * as squads from "@sqds/multisig";
import { PAYER } from "../support/bank.ts";
import { councilAt, EXECUTE, INITIATE, member, VOTE } from "../support/council.ts";
import { DECIMALS } from "../support/other-programs.ts";
import { anyMember, configAction, timeLock, vaultMessage } from "./contents.ts";

async function create(world) {
  const { random } = world;
  const council = councilAt(world.freshKey());
  const vaults = [council, ...world.councils].map((other) => other.vault());
  const keys = random.mostly(random.sample(world.wallets, 1 + random.below(5)), [], random.times(4, world.wallet));
  await world.prepare((bank) => bank.setCreationFee(vaults.length > 1 && keys.length === 2 ? 5000 : 0));
  const args = {
    members: [
      ...keys.map((key) => anyMember(world, key)),
      ...random.sample(vaults, random.below(3)).map((key) => member(key)),
    ],
    threshold: random.mostly(random.pick([1, 1, 2]), 0, 3, 9),
    timeLock: timeLock(world),
    configAuthority: random.weighted([
      [5, null],
      [4, world.wallet()],
      [1, random.pick(vaults)],
    ]),
    rentCollector: random.pick([null, council.vault(), world.wallet(), world.wallet()]),
    memo: world.memo(),
  };
  return { instruction: council.create(args, world.wallet()), onSuccess: () => world.adopt(council) };
}

/** Left to chance alone, few transactions would get as far as their execution. */
function straightThrough(world, council, multisig, index) {
  const kind = council.kinds.get(index);
  const voters = [];
  while (voters.length < multisig.threshold) voters.push(world.actor(multisig, VOTE, voters));
  return [
    () => council.propose(index, world.actor(multisig, INITIATE)),
    ...voters.map((voter) => () => council.vote("Approve", index, voter)),
    () => execute(world, council, kind, index, world.actor(multisig, EXECUTE)),
  ];
}

async function createTransaction(world, council, multisig) {
  const { random } = world;
  const index = Number(multisig.transactionIndex) + random.mostly(1, 1, 0, 2);
  const creator = world.actor(multisig, INITIATE);
  const kind = random.chance(multisig.configAuthority.equals(PublicKey.default) ? 50 : 5) ? "config" : "vault";
  const onSuccess = () => {
    council.kinds.set(index, kind);
    if (random.chance(60)) world.planned.push(...straightThrough(world, council, multisig, index));
  };
  if (kind === "config") {
    const actions = random.times(random.mostly(1 + random.below(2), 0, 4), () =>
      configAction(world, council, multisig),
    );
    return { instruction: council.createConfig(index, creator, actions), onSuccess };
  }
  const args = {
    vaultIndex: random.mostly(0, 1, 255),
    ephemeralSigners: random.mostly(2, 0, 15, 16),
    memo: world.memo(),
  };
  const message = await vaultMessage(world, council, index, args.vaultIndex);
  return { instruction: council.createVault(index, creator, message, args), onSuccess };
}

async function execute(world, council, kind, index, executor) {
  if (kind === "config") {
    return council.executeConfig(index, executor, council.limits.slice(-8).map(council.limit));
  }
  // The SDK refuses to build one for a transaction or a lookup table that is not there.
  return council.executeVault(world.bank, index, executor).catch(() =>
    squads.generated.createVaultTransactionExecuteInstruction({
      multisig: council.address,
      proposal: council.proposal(index),
      transaction: council.transaction(index),
      member: executor,
    }),
  );
}

const NEXT_BY_STATUS = {
  None: [
    [9, "Propose"],
    [1, "Close"],
  ],
  Draft: [
    [9, "Activate"],
    [1, "Close"],
  ],
  Active: [
    [7, "Approve"],
    [2, "Reject"],
    [1, "Close"],
  ],
  Approved: [
    [9, "Execute"],
    [1, "Cancel"],
    [1, "CancelV2"],
    [1, "Close"],
  ],
};
const STEPS = ["Propose", "Activate", "Approve", "Reject", "Cancel", "CancelV2", "Execute", "Close"];

async function advanceProposal(world, council, multisig) {
  const { random } = world;
  if (council.kinds.size === 0) return createTransaction(world, council, multisig);
  const latest = Number(multisig.transactionIndex);
  const index = random.mostly(random.pick([...council.kinds.keys()].slice(0, 2)), latest + 1, random.below(latest + 1));
  const proposal = await world.bank.read("Proposal", council.proposal(index));
  const likely = NEXT_BY_STATUS[proposal?.status.__kind ?? "None"];
  const step = random.mostly(likely ? random.weighted(likely) : "Close", ...STEPS);
  const kind = council.kinds.get(index) ?? "vault";
  // Lose interest in what may be stuck, so that most steps go to proposals that can still move.
  const mayBeStuck = !likely || step === "Execute" || index <= Number(multisig.staleTransactionIndex);
  if (random.chance(mayBeStuck ? 35 : 3)) council.kinds.delete(index);
  if (step === "Propose")
    return { instruction: council.propose(index, world.actor(multisig, INITIATE | VOTE), random.chance(20)) };
  if (step === "Execute")
    return { instruction: await execute(world, council, kind, index, world.actor(multisig, EXECUTE)) };
  if (step === "Close") {
    const collector = random.mostly(multisig.rentCollector ?? PAYER, world.wallet());
    const instruction = council.close(random.mostly(kind, "vault", "config"), index, collector);
    return { instruction, onSuccess: () => council.kinds.delete(index) };
  }
  const voted = step === "Approve" ? proposal?.approved : [];
  const voter = world.actor(multisig, step === "Activate" ? INITIATE : VOTE, voted);
  return { instruction: council.vote(step, index, voter, world.memo() ?? undefined) };
}

function order(world, council, multisig) {
  const { random } = world;
  const { __kind, ...fields } = random.chance(8)
    ? { __kind: "SetConfigAuthority" }
    : configAction(world, council, multisig);
  const args = {
    ...fields,
    timeLock: fields.newTimeLock,
    rentCollector: fields.newRentCollector,
    configAuthority: random.mostly(world.wallet(), PublicKey.default),
    memo: world.memo(),
  };
  const spendingLimit = fields.createKey ? council.limit(fields.createKey) : fields.spendingLimit;
  const canSign = PublicKey.isOnCurve(multisig.configAuthority) && !multisig.configAuthority.equals(PublicKey.default);
  const authority = canSign ? random.mostly(multisig.configAuthority, world.wallet()) : world.wallet();
  return { instruction: council.order(__kind, authority, args, { spendingLimit, rentCollector: world.wallet() }) };
}

async function spend(world, council) {
  const { random } = world;
  const read = async (key) => ({ key, limit: await world.bank.read("SpendingLimit", council.limit(key)) });
  const chosen = random.pick((await Promise.all(council.limits.map(read))).filter(({ limit }) => limit));
  if (!chosen) return undefined;
  const { key, limit } = chosen;
  const token = random.mostly(
    world.tokens.find(({ mint }) => mint.equals(limit.mint)),
    undefined,
    ...world.tokens,
  );
  const remaining = Math.min(Number(limit.remainingAmount.toString()), 2 ** 40);
  const instruction = council.spend(key, {
    member: random.mostly(random.pick(limit.members), world.wallet()),
    destination: random.mostly(random.pick(limit.destinations) ?? world.wallet(), world.wallet()),
    vaultIndex: limit.vaultIndex,
    mint: token?.mint,
    tokenProgram: token?.programId,
    amount: random.pick([0, 1000, 2_000_000, remaining, remaining + 1]),
    decimals: random.mostly(token ? DECIMALS : 9, 2),
    memo: world.memo() ?? undefined,
  });
  return { instruction };
}

export async function nextMove(world) {
  const { random } = world;
  if (world.planned.length > 0) return { instruction: await world.planned.shift()() };
  if (world.councils.length === 0 || random.chance(3)) return create(world);
  const council = random.pick(world.councils);
  const multisig = await world.bank.read("Multisig", council.address);
  const orders = multisig.configAuthority.equals(PublicKey.default) ? 1 : 14;
  const move = random.weighted([
    [8, createTransaction],
    [24, advanceProposal],
    [orders, order],
    [5, spend],
  ]);
  return (await move(world, council, multisig)) ?? nextMove(world);
}
