import { execFile } from "node:child_process";
import { promisify } from "node:util";

/** The environment of a newcomer: none of Quorate's settings, and nothing that `npm run` says of this checkout. */
export const ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(QUORATE_|npm_(package|lifecycle|config_local_prefix))/.test(name)),
);

/** Runs a program to its end, and rejects with its output if it fails. */
export function run(cwd: string, program: string, ...args: string[]): Promise<{ stdout: string; stderr: string }> {
  return promisify(execFile)(program, args, { cwd, env: ENV, timeout: 600_000 });
}
