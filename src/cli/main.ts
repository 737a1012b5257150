#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { CommanderError } from "commander";
import { QuorateError } from "../../programs-client/error.ts";
import { fail, print } from "./output.ts";
import { buildProgram } from "./program.ts";

// A dependency of the Squads SDK warns when its optional native part is not built, which changes nothing.
const warn = console.warn;
console.warn = (...parts: unknown[]): void => {
  if (!String(parts[0]).startsWith("bigint: Failed to load bindings")) warn(...parts);
};

// `quorate list | head` is no error.
process.stdout.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 0 : 1));

const manifest = readFileSync(new URL("../../../package.json", import.meta.url), "utf8");
const { version } = JSON.parse(manifest) as { version: string };
const json = process.argv.includes("--json");
let help = "";
try {
  await buildProgram(version, (text) => {
    help += text;
  }).parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) fail(error, json);
  else if (error.exitCode === 0) {
    const text = help.trimEnd();
    print({ json }, error.code === "commander.version" ? { version } : { help: text }, text);
  } else {
    const cause = error.code === "commander.help" ? "Name a command" : error.message.replace(/^error: |\.$/g, "");
    fail(new QuorateError("usage", `${cause.replaceAll("\n", " ")}. See \`quorate --help\`.`), json);
  }
}
