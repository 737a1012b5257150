import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";

const SDK_IDL = new URL("../../node_modules/@sqds/multisig/idl/squads_multisig_program.json", import.meta.url);

/** Batches, transaction buffers, the program's own administration and the retired `multisig_create`. */
const LEFT_OUT = /batch|buffer|^programConfig.|^multisigCreate$/i;

/** An Anchor 0.29 IDL has no seeds. These are the ones that the SDK's address functions use. */
const SEEDS = {
  prefix: "multisig",
  programConfig: "program_config",
  multisig: "multisig",
  vault: "vault",
  transaction: "transaction",
  proposal: "proposal",
  ephemeralSigner: "ephemeral_signer",
  spendingLimit: "spending_limit",
};

/** Nor does it list Anchor's own errors. These are worded as the real program logs them. */
const FRAMEWORK_ERRORS: [number, string, string][] = [
  [100, "InstructionMissing", "8 byte instruction identifier not provided"],
  [101, "InstructionFallbackNotFound", "Fallback functions are not supported"],
  [102, "InstructionDidNotDeserialize", "The program could not deserialize the given instruction"],
  [2000, "ConstraintMut", "A mut constraint was violated"],
  [2006, "ConstraintSeeds", "A seeds constraint was violated"],
  [2011, "ConstraintClose", "A close constraint was violated"],
  [2014, "ConstraintTokenMint", "A token mint constraint was violated"],
  [2015, "ConstraintTokenOwner", "A token owner constraint was violated"],
  [2020, "ConstraintAccountIsNone", "A required account for the constraint is None"],
  [3001, "AccountDiscriminatorNotFound", "No 8 byte discriminator was found on the account"],
  [3002, "AccountDiscriminatorMismatch", "8 byte discriminator did not match what was expected"],
  [3003, "AccountDidNotDeserialize", "Failed to deserialize the account"],
  [3004, "AccountDidNotSerialize", "Failed to serialize the account"],
  [3005, "AccountNotEnoughKeys", "Not enough account keys given to the instruction"],
  [3007, "AccountOwnedByWrongProgram", "The given account is owned by a different program than expected"],
  [3008, "InvalidProgramId", "Program ID was not as expected"],
  [3010, "AccountNotSigner", "The given account did not sign"],
  [3012, "AccountNotInitialized", "The program expected this account to be already initialized"],
  [4100, "DeclaredProgramIdMismatch", "The declared program id does not match the actual program id"],
  [
    4101,
    "TryingToInitPayerAsProgramAccount",
    "You cannot/should not initialize the payer account as a program account",
  ],
];

type Named = { name: string };
type Tagged = Named & { discriminator: number[] };
type ErrorEntry = Named & { code: number; msg: string };
type Idl = Named & {
  version: string;
  metadata: { address: string };
  instructions: Named[];
  accounts: Named[];
  types: Named[];
  errors: ErrorEntry[];
};

export type Interface = Omit<Idl, "instructions" | "accounts"> & {
  seeds: Record<string, string>;
  instructions: Tagged[];
  omittedInstructions: Tagged[];
  accounts: Tagged[];
  frameworkErrors: ErrorEntry[];
};

export function snakeCase(name: string): string {
  return name.replace(/(?<!^)[A-Z]/g, "_$&").toLowerCase();
}

function discriminator(preimage: string): number[] {
  return [...createHash("sha256").update(preimage).digest().subarray(0, 8)];
}

/** The types that `users` name, directly or through one another. */
function reachableTypes(users: Named[], all: Named[]): Named[] {
  const text = JSON.stringify(users);
  const added = all.filter((type) => !users.includes(type) && text.includes(`"defined":"${type.name}"`));
  return added.length > 0 ? reachableTypes([...users, ...added], all) : all.filter((type) => users.includes(type));
}

/** The part of the SDK's IDL that Quorate uses, without its prose, as the text of a JSON file. */
export function extractInterface(): string {
  const idl: Idl = JSON.parse(readFileSync(SDK_IDL, "utf8"), (key, value) => (key === "docs" ? undefined : value));
  const used = ({ name }: Named): boolean => !LEFT_OUT.test(name);
  const tagged = idl.instructions.map((entry) => ({
    ...entry,
    discriminator: discriminator(`global:${snakeCase(entry.name)}`),
  }));
  const instructions = tagged.filter(used);
  const accounts = idl.accounts
    .filter(used)
    .map((entry) => ({ ...entry, discriminator: discriminator(`account:${entry.name}`) }));
  const subset: Interface = {
    name: idl.name,
    version: idl.version,
    metadata: { address: idl.metadata.address },
    seeds: SEEDS,
    instructions,
    omittedInstructions: tagged
      .filter((entry) => !used(entry))
      .map((entry) => ({ name: entry.name, discriminator: entry.discriminator })),
    accounts,
    types: reachableTypes([...instructions, ...accounts], idl.types),
    errors: idl.errors,
    frameworkErrors: FRAMEWORK_ERRORS.map(([code, name, msg]) => ({ code, name, msg })),
  };
  const fields = Object.entries(subset).map(([key, value]) => {
    const text = Array.isArray(value)
      ? `[\n${value.map((entry) => `    ${JSON.stringify(entry)}`).join(",\n")}\n  ]`
      : JSON.stringify(value);
    return `  "${key}": ${text}`;
  });
  return `{\n${fields.join(",\n")}\n}\n`;
}
