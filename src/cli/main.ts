#!/usr/bin/env node
import { CommanderError } from "commander";
import { QuorateError } from "../../programs-client/error.ts";
import { fail } from "./output.ts";
import { buildProgram } from "./program.ts";

// A dependency of the Squads SDK warns when its optional native part is not built, which changes nothing.
const warn = console.warn;
console.warn = (...parts: unknown[]): void => {
  if (!String(parts[0]).startsWith("bigint: Failed to load bindings")) warn(...parts);
};

// `quorate list | head` is no error.
process.stdout.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 0 : 1));

try {
  await buildProgram().parseAsync();
} catch (error) {
  const json = process.argv.includes("--json");
  if (!(error instanceof CommanderError)) fail(error, json);
  else if (error.code === "commander.help" && !json) process.exitCode = error.exitCode;
  else if (error.exitCode !== 0) {
    const cause =
      error.code === "commander.help" ? "name a command" : error.message.replace(/^error: /, "").replace(/\.$/, "");
    fail(new QuorateError("usage", `${cause.replaceAll("\n", " ")}. See \`quorate --help\`.`), json);
  }
}
