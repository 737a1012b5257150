import { readFileSync } from "node:fs";
import { parsePolicyFile } from "../../protocol/policy/file.ts";
import { createLog, stopRequested, throwAwayFolder } from "../lifetime.ts";
import type { Options } from "../options.ts";
import { print, say } from "../output.ts";
import { type Sandbox, startSandbox } from "../sandbox.ts";
import { describeProgram } from "./chain.ts";

interface DevOptions extends Options {
  dir?: string;
  policy?: string;
  port: number;
  rpcPort: number;
  slotMs?: number;
  serve: boolean;
}

export async function dev(options: DevOptions): Promise<void> {
  const stop = stopRequested();
  const { port, rpcPort, slotMs } = options;
  const policy =
    options.policy === undefined ? undefined : parsePolicyFile(readFileSync(options.policy), options.policy);
  const dir = options.dir ?? throwAwayFolder();
  const sandbox = await startSandbox({ dir, policy, port, rpcPort, slotMs, log: createLog("warn") });
  const { gateway, chain, council, members, sample } = sandbox;
  if (!options.serve) await gateway.close();
  const ready = {
    gateway: gateway.url,
    rpc: chain.url,
    council,
    apiKey: sample.key,
    members,
    dir,
    sample: { url: sample.url, key: sample.key },
  };
  print({ json: true }, ready, "");
  say(advice(sandbox, options.serve ? undefined : dir, policy === undefined));
  await stop;
  await sandbox.close();
}

function advice(
  { chain, gateway, council, members }: Sandbox,
  unserved: string | undefined,
  isSample: boolean,
): string {
  return [
    `\nThe local chain runs ${describeProgram(chain.program)}. In another terminal:\n`,
    ...(unserved ? [`  quorate serve --dir ${unserved} &`] : []),
    `  export QUORATE_GATEWAY=${gateway.url} QUORATE_RPC=${chain.url} QUORATE_COUNCIL=${council}`,
    `  export QUORATE_KEYPAIR=${members.voter1.keypair}`,
    isSample ? "  quorate request billing GET /v1/balance --wait\n" : "  quorate policy show\n",
  ].join("\n");
}
