import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const BIN = fileURLToPath(new URL("../../dist/src/cli/main.js", import.meta.url));

/** Starts the built `quorate` with a profile of its own, so that no test reads or writes the user's. */
export function launch(args, { env = {}, cwd = undefined, input = "", bin = BIN } = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !name.startsWith("QUORATE_") || name === "QUORATE_SQUADS_PROGRAM",
  );
  const home = env.XDG_CONFIG_HOME ?? join(tmpdir(), `quorate-no-profile-${process.pid}-${Math.random()}`);
  const child = spawn(process.execPath, [bin, ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), XDG_CONFIG_HOME: home, XDG_CACHE_HOME: home, ...env },
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => {
    output.stdout += chunk;
  });
  child.stderr.on("data", (chunk) => {
    output.stderr += chunk;
  });
  child.stdin.on("error", () => {}).end(input);
  const exited = once(child, "close").then(([code]) => code);
  return { child, output, exited };
}

/** Runs a command to its end. `json` is its stdout, parsed, if it was given `--json`. */
export async function quorate(args, options = {}) {
  const { output, exited } = launch(args, options);
  const code = await exited;
  return { code, ...output, json: args.includes("--json") ? JSON.parse(output.stdout) : undefined };
}

/** Starts a command that stays up, and waits for the line that says it is ready. */
export async function startDaemon(args, options = {}) {
  const { child, output, exited } = launch(args, options);
  const ready = await new Promise((resolve, reject) => {
    child.stdout.on("data", () => output.stdout.includes("\n") && resolve(JSON.parse(output.stdout.split("\n")[0])));
    exited.then((code) => reject(new Error(`quorate ${args[0]} ended with ${code}: ${output.stderr}`)));
  });
  const stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return exited;
  };
  return { ready, child, output, exited, stop };
}

export function scratchFolder() {
  return mkdtempSync(join(tmpdir(), "quorate-test-"));
}
