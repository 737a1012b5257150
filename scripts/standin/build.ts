// Generates anchor-idl/ and the C constants, and builds the local chain's programs. With --check it writes nothing, and fails
// if a result differs from the file in the repository.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { renderConstants } from "./constants.ts";
import { extractInterface } from "./interface.ts";
import { link } from "./link.ts";
import { readObject } from "./read-object.ts";

const ROOT = new URL("../../", import.meta.url);
const PROGRAM = "programs/squads-standin";
const INTERFACE = "anchor-idl/squads-v4.json";
const COMPILER = "clang-19";
const FLAGS = [
  "-target bpfel -mcpu=v1 -O2 -fPIC -ffreestanding -fno-builtin -mllvm -bpf-stack-size=4096",
  "-std=c17 -fno-strict-aliasing -Wall -Wextra -Werror",
].flatMap((line) => line.split(" "));

function compile(folder: string): Buffer {
  const result = spawnSync(COMPILER, [...FLAGS, "-c", "entrypoint.c", "-o", "-"], {
    cwd: new URL(folder, ROOT),
    stdio: ["ignore", "pipe", "inherit"],
    maxBuffer: 1 << 24,
  });
  if (result.error) throw new Error(`Cannot run ${COMPILER}. Install it with \`apt-get install ${COMPILER}\`.`);
  if (result.status !== 0) throw new Error(`${folder} does not compile; see the compiler's messages above.`);
  return result.stdout;
}

function emit(path: string, content: Buffer): void {
  const file = new URL(path, ROOT);
  if (existsSync(file) && readFileSync(file).equals(content)) {
    console.log(`${path} is up to date`);
  } else if (process.argv.includes("--check")) {
    console.error(`${path} differs from a fresh build. Run \`npm run standin:build\` and commit the result.`);
    process.exitCode = 1;
  } else {
    writeFileSync(file, content);
    console.log(`${path} written`);
  }
}

emit(INTERFACE, Buffer.from(extractInterface()));
emit(
  `${PROGRAM}/constants.h`,
  Buffer.from(renderConstants(JSON.parse(readFileSync(new URL(INTERFACE, ROOT), "utf8")))),
);
for (const name of ["squads-standin", "memo-standin", "noop"]) {
  emit(`programs/${name}/${name}.so`, link(readObject(compile(`programs/${name}`))));
}
