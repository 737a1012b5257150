import { createHash } from "node:crypto";

/** Choices that depend on the seed alone. */
export function seeded(seed) {
  let drawn = 0;
  const below = (limit) => createHash("sha256").update(`${seed}/${drawn++}`).digest().readUInt32LE() % limit;
  const random = {
    below,
    chance: (percent) => below(100) < percent,
    pick: (options) => options[below(options.length)],
    times: (count, make) => Array.from({ length: count }, (_, index) => make(index)),
    /** Nine times in ten `usual`, otherwise one of the rest. */
    mostly: (usual, ...unusual) => (random.chance(90) ? usual : random.pick(unusual)),
    /** Takes [weight, option] pairs. */
    weighted: (options) => random.pick(options.flatMap(([weight, option]) => Array(weight).fill(option))),
    sample(options, count) {
      const left = [...options];
      return random.times(Math.min(count, left.length), () => left.splice(below(left.length), 1)[0]);
    },
  };
  return random;
}
