import { execFile } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolder, startDaemon } from "../support/cli.ts";

test('the commands under "Try it by hand" read the balance, and pay out on the second vote', async () => {
  const [, block] = /## Try it by hand.*?```sh\n(.*?)```/s.exec(readFileSync("README.md", "utf8"));
  const [alias, ...commands] = block.trim().split("\n");
  const home = scratchFolder();
  const dev = await startDaemon(["dev", "--port", "0", "--rpc-port", "0", "--slot-ms", "50"]);
  onTestFinished(async () => {
    await dev.stop();
    rmSync(home, { recursive: true });
  });
  const exports = () => dev.output.stderr.match(/^ *export .*\n/gm) ?? [];
  await expect.poll(exports).toHaveLength(2);

  // There is no terminal to ask, so --yes stands for the reader's answer.
  const script = [...exports(), alias, ...commands.map((command) => `${command} --yes`)].join("\n");
  const env = { PATH: process.env.PATH, XDG_CONFIG_HOME: home, XDG_CACHE_HOME: home, NO_COLOR: "1" };
  const { stdout } = await promisify(execFile)("bash", ["-eO", "expand_aliases", "-c", script], { env });

  expect(stdout).toMatch(/"available":1000000.*^rent +pending.*^rent +executed +2 of 2/ms);
  const { url, key } = dev.ready.sample;
  const balance = await fetch(`${url}/v1/balance`, { headers: { authorization: `Bearer ${key}` } });
  expect(await balance.json()).toMatchObject({ available: 999_500 });
});
