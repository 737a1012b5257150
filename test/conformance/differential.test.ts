import { expect, test } from "vitest";
import { runDifferential } from "./differential/run.ts";
import { REAL_PROGRAM } from "./support/bank.ts";

const seed = process.env.QUORATE_DIFFERENTIAL_SEED ?? "1";
const steps = Number(process.env.QUORATE_DIFFERENTIAL_STEPS ?? 2500);

test.skipIf(!REAL_PROGRAM)(
  `the stand-in and the real program agree on ${steps} random transactions (needs QUORATE_SQUADS_PROGRAM)`,
  { timeout: 60_000 + steps * 100 },
  async () => {
    const { tally, outcomes, difference } = await runDifferential(seed, steps);
    expect(difference?.standIn, difference?.where).toEqual(difference?.real);

    const succeeded = Object.values(tally).reduce((sum, counts) => sum + counts.succeeded, 0);
    console.log(
      `Seed ${seed}: ${steps} steps, ${succeeded} succeeded, ${outcomes.size - 1} distinct errors, no difference.`,
    );
    const unexercised = Object.entries(tally).filter(([, counts]) => counts.succeeded === 0 || counts.failed === 0);
    expect(unexercised, "every instruction must both succeed and fail").toEqual([]);
  },
);
