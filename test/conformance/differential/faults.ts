// Ways to get an instruction wrong. Each changes it in place.
import * as squads from "@sqds/multisig";
import { meta } from "../support/council.ts";

const anyKey = ({ random }, instruction) => random.pick(instruction.keys) ?? {};
const anyPlace = ({ random }, instruction) => random.below(instruction.keys.length + 1);

const FAULTS = {
  unsigned: (world, { keys }) =>
    Object.assign(world.random.pick(keys.filter((key) => key.isSigner)) ?? {}, { isSigner: false }),
  readonly: (world, { keys }) =>
    Object.assign(world.random.pick(keys.filter((key) => key.isWritable)) ?? {}, { isWritable: false }),
  writable: (world, instruction) => Object.assign(anyKey(world, instruction), { isWritable: true }),
  stranger: (world, instruction) =>
    Object.assign(anyKey(world, instruction), { pubkey: world.random.pick(world.seen) }),
  wallet: (world, instruction) => Object.assign(anyKey(world, instruction), { pubkey: world.wallet() }),
  leftOut: (world, instruction) => Object.assign(anyKey(world, instruction), meta(squads.PROGRAM_ID)),
  repeated: (world, instruction) => Object.assign(anyKey(world, instruction), anyKey(world, instruction)),
  missing: (world, instruction) => instruction.keys.splice(anyPlace(world, instruction), 1),
  cutShort: (world, instruction) => instruction.keys.splice(anyPlace(world, instruction)),
  extra: (world, instruction) => instruction.keys.push(meta(world.random.pick(world.seen), world.random.chance(50))),
  swapped(world, instruction) {
    const [left, right] = [anyKey(world, instruction), anyKey(world, instruction)];
    if (left.pubkey) [left.pubkey, right.pubkey] = [right.pubkey, left.pubkey];
  },
  /** The same kind of account, but of another multisig or index. */
  async lookalike(world, instruction) {
    const key = anyKey(world, instruction);
    const head = async (address) => (await world.bank.getAccountInfo(address))?.data.subarray(0, 8).toString("hex");
    const kind = key.pubkey && (await head(key.pubkey));
    for (const other of kind ? world.random.sample(world.seen, 30) : []) {
      if (!other.equals(key.pubkey) && (await head(other)) === kind) return Object.assign(key, { pubkey: other });
    }
  },
  truncatedData({ random }, instruction) {
    instruction.data = instruction.data.subarray(0, random.below(instruction.data.length + 1));
  },
  trailingData(_world, instruction) {
    instruction.data = Buffer.concat([instruction.data, Buffer.of(1, 2, 3)]);
  },
  changedByte({ random }, { data }) {
    data[random.pick([8 + random.below(12), data.length - 1 - random.below(12)])] = random.pick([
      0, 1, 2, 7, 0x80, 0xed, 0xff,
    ]);
  },
};

/** Leaves two instructions in three alone. Two faults at once show which check comes first. */
export async function addFaults(world, instruction) {
  const { random } = world;
  const names = random.sample(
    Object.keys(FAULTS),
    random.weighted([
      [13, 0],
      [4, 1],
      [2, 2],
      [1, 3],
    ]),
  );
  for (const name of names) await FAULTS[name](world, instruction);
  return names;
}
