import type { Command } from "commander";
import { QuorateError } from "../../programs-client/error.ts";

const gatherers = new WeakSet<object>();

/** Marks a flag's parser as one that keeps every value. Any other flag takes one value. */
export function gathering<Parser extends object>(parser: Parser): Parser {
  gatherers.add(parser);
  return parser;
}

/** Commander keeps the last of two values, which could be another amount, council or key than the one that was meant. */
export function refuseRepeats(command: Command, given = new Map<string, unknown>()): void {
  for (const option of command.options.filter(({ parseArg }) => !parseArg || !gatherers.has(parseArg))) {
    const name = option.name();
    command.on(`option:${name}`, (value: unknown) => {
      // The values are not repeated here, since a URL may hold a password.
      if (given.has(name) && given.get(name) !== value)
        throw new QuorateError("usage", `--${name} is given twice, with different values. It takes one: keep that.`);
      given.set(name, value);
    });
  }
  for (const child of command.commands) refuseRepeats(child, given);
}
