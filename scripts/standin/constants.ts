import { base58 } from "@scure/base";
import { type Interface, snakeCase } from "./interface.ts";

const OTHER_PROGRAMS = {
  SYSTEM_PROGRAM: "11111111111111111111111111111111",
  LOOKUP_TABLE_PROGRAM: "AddressLookupTab1e1111111111111111111111111",
  TOKEN_PROGRAM: "TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA",
  TOKEN_2022_PROGRAM: "TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb",
};

const macro = (name: string): string => snakeCase(name).toUpperCase();
const littleEndian = (bytes: number[]): string => `0x${Buffer.from(bytes).reverse().toString("hex")}UL`;

/** The C header that carries the interface's addresses, seeds, discriminators and errors. */
export function renderConstants(idl: Interface): string {
  const errors = [...idl.frameworkErrors, ...idl.errors];
  return [
    "// Generated from anchor-idl/ by `npm run standin:build`. Do not edit.",
    "#pragma once",
    '#include "runtime.h"',
    "",
    ...Object.entries({ SQUADS_PROGRAM: idl.metadata.address, ...OTHER_PROGRAMS }).flatMap(([name, address]) => [
      `// ${address}`,
      `static const Key ${name} = {{${base58.decode(address).join(",")}}};`,
    ]),
    "",
    ...Object.entries(idl.seeds).map(([name, seed]) => `#define SEED_${macro(name)} "${seed}"`),
    "",
    "// Discriminators, read as little-endian integers.",
    ...idl.accounts.map((entry) => `#define ACCOUNT_${macro(entry.name)} ${littleEndian(entry.discriminator)}`),
    "",
    "// X(discriminator, handler, logged name)",
    "#define INSTRUCTIONS(X) \\",
    ...idl.instructions.map(({ name, discriminator }) => {
      const logged = name.charAt(0).toUpperCase() + name.slice(1);
      return `  X(${littleEndian(discriminator)}, ${snakeCase(name)}, "${logged}") \\`;
    }),
    "",
    "// X(discriminator, name)",
    "#define OMITTED_INSTRUCTIONS(X) \\",
    ...idl.omittedInstructions.map(
      (entry) => `  X(${littleEndian(entry.discriminator)}, "${snakeCase(entry.name)}") \\`,
    ),
    "",
    "enum {",
    ...errors.map(({ name, code }) => `  ERROR_${macro(name)} = ${code},`),
    "};",
    "",
    "// X(code, name, message)",
    "#define ERRORS(X) \\",
    ...errors.map(({ name, code, msg }) => `  X(${code}, "${name}", ${JSON.stringify(msg)}) \\`),
    "",
    "",
  ].join("\n");
}
