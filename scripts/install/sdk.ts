import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { build } from "esbuild";
import { run } from "./run.ts";

const CONSUMER = `
import { connect, type Proposal, type Signer } from "quorate";
import { createVerifier } from "quorate/verifier";

export async function ask(gateway: string, rpc: string, council: string, signer: Signer): Promise<Proposal> {
  const client = await connect({ gateway, rpc, council, signer });
  // @ts-expect-error An id is text.
  await client.approve(true);
  const { id } = await client.request({ service: "billing", method: "GET", path: "/v1/balance" });
  return client.wait(id);
}

export async function check(rpc: string, council: string, request: Request): Promise<string> {
  // @ts-expect-error The origin is required.
  createVerifier({ rpc, council });
  const result = await createVerifier({ rpc, council, origin: "https://api.example.com" })(request);
  return result.ok ? result.call.service : result.code;
}
`;

const SERVER_ONLY =
  /node_modules\/(@?hono|@?libsql|litesvm[^/]*|pino|pg|kysely|prom-client|ws|commander|@modelcontextprotocol)\/|quorate\/dist\/(cli-chunks|src\/cli)\//;

/** The SDK and the verifier load in silence, compile in a strict project, and bundle for a browser. */
export async function checkSdk(project: string): Promise<void> {
  const loaded = await run(project, process.execPath, "-e", 'import("quorate"); import("quorate/verifier");');
  assert.equal(loaded.stdout + loaded.stderr, "");

  writeFileSync(join(project, "consumer.ts"), CONSUMER);
  // Node's types are the consumer's to bring, and web3.js needs them.
  const nodeTypes = ["--typeRoots", resolve("node_modules/@types"), "--types", "node"];
  const strict = ["--strict", "--noEmit", "--module", "nodenext", "--target", "es2023", ...nodeTypes];
  await run(project, resolve("node_modules/.bin/tsc"), ...strict, "consumer.ts");

  const { metafile } = await build({
    absWorkingDir: project,
    entryPoints: ["consumer.ts"],
    bundle: true,
    platform: "browser",
    format: "esm",
    metafile: true,
    write: false,
  });
  const inputs = Object.keys(metafile.inputs);
  assert(inputs.includes("node_modules/quorate/dist/src/client/index.js"), "The bundle lacks the SDK.");
  const strays = inputs.filter((path) => SERVER_ONLY.test(path));
  assert.deepEqual(strays, []);
}
