import { isDeepStrictEqual } from "node:util";
import { PublicKey } from "@solana/web3.js";
import * as squads from "@sqds/multisig";
import idl from "../../../anchor-idl/squads-v4.json" with { type: "json" };
import { PAYER, REAL_PROGRAM, STAND_IN, startBank } from "../support/bank.ts";
import { pay } from "../support/other-programs.ts";
import { addFaults } from "./faults.ts";
import { nextMove } from "./moves.ts";
import { seeded } from "./random.ts";
import { startWorld } from "./world.ts";

const DAY = 86_400;
const JUMPS = [1, 59, 60, 60, 60, DAY, DAY, DAY + 1, 7 * DAY, 30 * DAY, 90 * DAY, -30];
const nameOf = ({ data }) =>
  idl.instructions.find((entry) => data.subarray(0, 8).equals(Buffer.from(entry.discriminator)))?.name;

/** Everything that a client could see of one transaction, but for its compute units and free-form logs. */
async function observe(bank, instructions, addresses) {
  const { outcome, result, logs } = await bank.attempt(...instructions);
  const accounts = {};
  for (const address of addresses) {
    const account = await bank.getAccountInfo(address);
    accounts[address] = account && `${account.owner} ${account.lamports} ${account.data.toString("hex")}`;
  }
  return {
    outcome,
    result,
    logs: logs.flatMap((line) => /Instruction: .*|(?<=AnchorError .*)Error Code: .*/.exec(line) ?? []),
    accounts,
  };
}

async function nextTransaction(world) {
  const { random } = world;
  const { instruction, onSuccess } = await nextMove(world);
  const name = nameOf(instruction);
  world.seen = [...world.seen, ...instruction.keys.map((key) => key.pubkey)].slice(-300);
  // The steps that lead up to a planned execution stay sound; the execution itself may not.
  const faults = world.planned.length > 0 ? [] : await addFaults(world, instruction);
  // Nobody holds the key of a derived address or of a program.
  for (const key of instruction.keys) {
    key.isSigner &&=
      PublicKey.isOnCurve(key.pubkey) && !key.pubkey.equals(PublicKey.default) && !key.pubkey.equals(squads.PROGRAM_ID);
  }
  const target = random.pick(instruction.keys.filter((key) => key.isWritable));
  const gift = target && random.chance(10) ? [pay(PAYER, target.pubkey, random.pick([1_000_000, 90_000_000]))] : [];
  return { name, faults, instructions: [...gift, instruction], onSuccess };
}

/** Runs the same random transactions on both programs, and stops at the first that they treat differently. */
export async function runDifferential(seed, steps) {
  const banks = [await startBank(REAL_PROGRAM), await startBank(STAND_IN)];
  const random = seeded(seed);
  const world = await startWorld(banks, random);
  const tally = Object.fromEntries(idl.instructions.map(({ name }) => [name, { succeeded: 0, failed: 0 }]));
  const outcomes = new Set();
  for (let step = 1; step <= steps; step++) {
    if (random.chance(5)) {
      const time = world.bank.now + random.pick(JUMPS);
      await world.prepare((bank) => bank.setTime(time));
    }
    const { name, faults, instructions, onSuccess } = await nextTransaction(world);
    const { keys } = instructions.at(-1);
    // A program cannot change, and the two Squads programs' own bytes differ.
    const touched = [PAYER, ...keys.filter((key) => key.isWritable).map((key) => key.pubkey)].filter(
      (key) => !key.equals(squads.PROGRAM_ID),
    );
    const [real, standIn] = await world.prepare((bank) => observe(bank, instructions, touched));
    if (!isDeepStrictEqual(real, standIn)) {
      return {
        tally,
        outcomes,
        difference: { where: `seed ${seed}, step ${step}: ${name} [${faults}]`, real, standIn },
      };
    }
    tally[name][real.result ? "failed" : "succeeded"]++;
    outcomes.add(real.outcome.replace(/^Error processing Instruction \d+: /, ""));
    if (!real.result && faults.length === 0) await onSuccess?.();
  }
  return { tally, outcomes, difference: undefined };
}
