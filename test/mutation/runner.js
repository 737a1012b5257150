import { readdirSync, writeFileSync } from "node:fs";
import { matchesGlob, resolve } from "node:path";
import { format } from "node:util";
import { build } from "esbuild";
import { expect, vi } from "vitest";
import { groups } from "./groups.js";

// Stryker's Vitest runner starts a worker and loads every library anew for each mutant, which takes longer than the
// tests do. This one loads the libraries once. Our own code it still loads afresh, so no cache outlives its mutant.

globalThis.__stryker__ ??= {};
/** What the instrumented code reads and writes. */
const stryker = globalThis.__stryker__;
const RECENT_KILLERS = 12;

/** A function that, given what stands in for "vitest", gives a loader of each file, on a new copy of our code. */
async function bundle(files) {
  const loaders = files.map((file) => `"${file}": () => import("./${file}")`);
  const { outputFiles } = await build({
    stdin: { contents: `loaders = {${loaders}};`, resolveDir: process.cwd() },
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    write: false,
  });
  const IMPORT = /^import [^;]*;$/gm;
  const [{ text }] = outputFiles;
  const imports = text.match(IMPORT);
  const isOurs = (line) => line.endsWith('from "vitest";');
  const own = imports
    .filter(isOurs)
    .map((line) => `const ${line.match(/\{.*\}/s)[0].replaceAll(" as ", ": ")} = vitest;`);
  const body = `let loaders;\n${own.join("\n")}\n${text.replace(IMPORT, "")}\nreturn loaders;`;
  // As deep in the sandbox as the tests are, since some of them read files by a relative URL.
  const path = resolve(`test/protocol/bundle-${process.pid}.mjs`);
  writeFileSync(path, `${imports.filter((line) => !isOurs(line)).join("\n")}\nexport default (vitest) => {${body}};`);
  return (await import(path)).default;
}

/** Gives each file's tests, and loads a file only when asked. It has as much of Vitest as these tests use. */
function open(instantiate) {
  const loaded = new Map();
  let tests;
  let cleanups;
  const test = (name, run) => tests.push({ name, run, cleanups });
  const afterEach = (cleanup) => cleanups.push(cleanup);
  const describe = (_, collect) => collect();
  test.each = (rows) => (name, run) => {
    for (const row of rows) {
      const values = rows.every(Array.isArray) ? row : [row];
      test(
        () => format(name, ...values).slice(0, 200),
        () => run(...values),
      );
    }
  };
  const loaders = instantiate({ test, it: test, describe, afterEach, expect, vi: { fn: vi.fn } });
  return async (file) => {
    if (loaded.has(file)) return loaded.get(file);
    [tests, cleanups] = [[], []];
    await loaders[file]();
    loaded.set(file, tests);
    return tests;
  };
}

function createRunner() {
  const files = readdirSync("test", { recursive: true })
    .map((path) => `test/${path}`)
    .filter((path) => groups.some(({ tests }) => tests.some((pattern) => matchesGlob(path, pattern))));
  const { stackTraceLimit } = Error;
  const all = new Map();
  let instantiate;
  let killers = [];

  async function run(testsOf, id) {
    const known = all.get(id);
    // A mutant may change a table of cases, and with it which tests there are.
    const test = (await testsOf(known.file))[known.index];
    const started = performance.now();
    try {
      await test?.run();
    } finally {
      for (const cleanup of test?.cleanups ?? []) await cleanup();
    }
    known.timeSpentMs = performance.now() - started;
  }

  return {
    capabilities: () => ({ reloadEnvironment: true }),
    async init() {
      instantiate = await bundle(files);
      const testsOf = open(instantiate);
      for (const file of files) {
        for (const [index, { name }] of (await testsOf(file)).entries()) {
          const title = typeof name === "string" ? name : name();
          all.set(`${file}#${index}`, { file, index, name: title, timeSpentMs: 0 });
        }
      }
    },
    async dryRun() {
      const testsOf = open(instantiate);
      for (const file of files) await testsOf(file);
      const tests = [];
      for (const [id, known] of all) {
        stryker.currentTestId = id;
        const failure = await run(testsOf, id).catch((error) => ({ status: 1, failureMessage: String(error) }));
        tests.push({
          id,
          name: known.name,
          fileName: known.file,
          timeSpentMs: known.timeSpentMs,
          status: 0,
          ...failure,
        });
      }
      stryker.currentTestId = undefined;
      return { status: "complete", tests, mutantCoverage: stryker.mutantCoverage };
    },
    async mutantRun({ activeMutant, hitLimit, testFilter = [...all.keys()] }) {
      Object.assign(stryker, { activeMutant: activeMutant.id, hitLimit, hitCount: 0 });
      // Neighbouring mutants often fall to the same test. After those, the quickest go first.
      const quickest = testFilter.toSorted((a, b) => all.get(a).timeSpentMs - all.get(b).timeSpentMs);
      const order = [...new Set([...killers.filter((id) => testFilter.includes(id)), ...quickest])];
      const testsOf = open(instantiate);
      for (const [at, id] of order.entries()) {
        const failure = await run(testsOf, id).catch((error) => ({ failureMessage: String(error).slice(0, 200) }));
        Error.stackTraceLimit = stackTraceLimit;
        if (stryker.hitCount > hitLimit) return { status: "timeout", reason: "Hit limit reached" };
        if (!failure) continue;
        killers = [...new Set([id, ...killers])].slice(0, RECENT_KILLERS);
        return { status: "killed", killedBy: [id], nrOfTests: at + 1, ...failure };
      }
      return { status: "survived", nrOfTests: order.length };
    },
  };
}

export const strykerPlugins = [{ kind: "TestRunner", name: "in-process", factory: createRunner }];
