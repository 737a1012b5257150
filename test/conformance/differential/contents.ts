// Random contents for transactions: config actions and vault messages.
import { PublicKey, SystemProgram } from "@solana/web3.js";
import { SOL } from "../support/bank.ts";
import { member, meta } from "../support/council.ts";
import { memo, pay, tokenAt } from "../support/other-programs.ts";

const MAX_TIME_LOCK = 7_776_000;
export const timeLock = ({ random }) =>
  random.mostly(random.pick([0, 0, 0, 0, 0, 60]), MAX_TIME_LOCK, MAX_TIME_LOCK + 1);
export const anyMember = ({ random }, key) =>
  member(
    key,
    random.weighted([
      [20, 7],
      [9, random.below(8)],
      [1, 8],
    ]),
  );

function limitTerms(world, council) {
  const { random } = world;
  const createKey = random.mostly(world.freshKey(), council.limits[0] ?? PublicKey.default);
  council.limits.push(createKey);
  return {
    createKey,
    vaultIndex: random.mostly(0, 1),
    mint: random.pick([PublicKey.default, ...world.tokens.map((token) => token.mint)]),
    amount: random.mostly(5_000_000, 0, 2n ** 64n - 1n),
    period: random.below(4),
    members: random.mostly(random.sample(world.wallets, 3), [], random.times(4, world.wallet)),
    destinations: random.times(random.below(3), world.wallet),
  };
}

export function configAction(world, council, multisig) {
  const { random } = world;
  const known = random.pick(council.limits) ?? world.wallet();
  const [__kind, fields] = random.weighted([
    [3, ["AddMember", () => ({ newMember: anyMember(world, random.mostly(world.wallet(), world.freshKey())) })]],
    [2, ["RemoveMember", () => ({ oldMember: random.mostly(random.pick(multisig.members).key, world.wallet()) })]],
    [2, ["ChangeThreshold", () => ({ newThreshold: random.mostly(1 + random.below(2), 0, 9) })]],
    [1, ["SetTimeLock", () => ({ newTimeLock: timeLock(world) })]],
    [4, ["AddSpendingLimit", () => limitTerms(world, council)]],
    [2, ["RemoveSpendingLimit", () => ({ spendingLimit: random.mostly(council.limit(known), ...world.seen) })]],
    [2, ["SetRentCollector", () => ({ newRentCollector: random.pick([null, world.wallet(), world.wallet()]) })]],
  ]);
  return { __kind, ...fields() };
}

/** Instructions for a vault to sign, among them some that call the Squads program again. */
async function vaultInstructions(world, council, index, vault) {
  const { random } = world;
  const ephemeral = council.ephemeral(index, random.mostly(0, 1, 2));
  const other = random.pick(world.councils);
  const latest = Number((await world.bank.read("Multisig", other.address)).transactionIndex);
  const writesTo = (key) => ({ ...pay(vault, world.wallet(), 1), keys: [meta(vault, true, true), meta(key, true)] });
  const newToken = tokenAt(ephemeral, random.pick(world.tokens).programId);
  const seeds = { basePubkey: vault, seed: `seed ${index}`, programId: SystemProgram.programId };
  const seeded = await PublicKey.createWithSeed(vault, seeds.seed, seeds.programId);
  return random.pick([
    () => [memo("signed", ephemeral)],
    () => [memo("signed", vault, world.wallet())],
    () => [pay(vault, world.wallet(), random.mostly(1000, 999 * SOL))],
    () => [
      SystemProgram.createAccountWithSeed({
        ...seeds,
        fromPubkey: vault,
        newAccountPubkey: seeded,
        lamports: SOL,
        space: 9,
      }),
    ],
    () => [...newToken.create(vault), newToken.open(vault, vault), newToken.mintTo(vault, 5, vault)],
    () => [writesTo(random.pick([council.address, council.proposal(index), council.transaction(index)]))],
    () => [other.vote(random.pick(["Approve", "Reject", "Cancel"]), latest, vault)],
    () => [other.order("AddMember", vault, { newMember: member(world.freshKey()) }, { rentPayer: vault })],
    () => [other.createConfig(latest + 1, vault, [{ __kind: "SetTimeLock", newTimeLock: 0 }])],
    () => [],
  ])();
}

export async function vaultMessage(world, council, index, vaultIndex) {
  const { random } = world;
  const more = () => vaultInstructions(world, council, index, council.vault(vaultIndex));
  const inner = [...(await more()), ...(random.chance(25) ? await more() : [])];
  const keys = inner.flatMap((instruction) => instruction.keys.map((key) => key.pubkey));
  const tables = [];
  while (tables.length < 2 && random.chance(40)) tables.push(await world.table(random.sample(keys, 3)));
  const bytes = Buffer.from(council.compile(inner, vaultIndex, tables));
  if (random.chance(85)) return bytes;
  // The header, the counts and the indexes lie at the two ends, and the keys between them.
  const place = random.pick([
    random.below(4),
    bytes.length - 1 - random.below(24),
    4 + 32 * bytes[3] + random.below(5),
  ]);
  bytes[place] = random.below(6);
  return random.pick([bytes, bytes, bytes.subarray(0, place), Buffer.concat([bytes, Buffer.of(1)])]);
}
