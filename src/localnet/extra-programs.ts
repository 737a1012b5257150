import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Address } from "../../programs-client/address.ts";
import { QuorateError } from "../../programs-client/error.ts";
import { SQUADS_PROGRAM } from "./addresses.ts";
import { address as addressSchema } from "./params.ts";
import type { Runtime } from "./runtime.ts";

function loadFile(runtime: Runtime, address: string, file: string): void {
  if (!addressSchema.safeParse(address).success) {
    throw new QuorateError(
      "invalid_option",
      `Cannot load a program at "${address}", which is not a Solana address. Write --load ADDRESS=FILE, with the address in base58.`,
    );
  }
  if (address === SQUADS_PROGRAM) {
    throw new QuorateError(
      "invalid_option",
      "--load cannot replace the program at Squads' address. Name that file in QUORATE_SQUADS_PROGRAM.",
    );
  }
  if (runtime.isReserved(address)) {
    throw new QuorateError(
      "invalid_option",
      `Cannot load a program at ${address}, which is part of the runtime. Give --load another address.`,
    );
  }
  const path = resolve(file);
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new QuorateError(
      "program_unreadable",
      `Cannot read the program at ${path} (${(error as NodeJS.ErrnoException).code}). Check the file that --load names for ${address}.`,
    );
  }
  runtime.addProgram(address, bytes, path);
}

/** Loads the programs besides Squads'. `load` gives a file for each address. */
export function loadExtraPrograms(runtime: Runtime, load: Record<Address, string>): void {
  for (const [address, file] of Object.entries(load)) loadFile(runtime, address, file);
}
