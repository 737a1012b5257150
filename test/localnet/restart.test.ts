import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import Database from "libsql";
import { expect, onTestFinished, test } from "vitest";
import { startLocalnet } from "../../src/localnet/localnet.ts";
import { clientOf, MANUAL, pay, SOL, someone, start, temporaryDir } from "./harness.ts";

test("all that was confirmed survives SIGKILL, and the folder serves one process at a time", async () => {
  const dir = temporaryDir();
  const script = `import { startLocalnet } from "./src/localnet/localnet.ts";
    console.log((await startLocalnet(${JSON.stringify({ ...MANUAL, dir })})).url);`;
  const child = spawn(process.execPath, ["--import=tsx", "--input-type=module", "-e", script], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const [url] = await once(createInterface(child.stdout), "line");
  await expect(startLocalnet({ dir })).rejects.toMatchObject({ code: "localnet_dir_in_use" });

  const old = await clientOf(url);
  const to = someone();
  const { result: time } = await old.rpc("quorate_advanceClock", 86_400);
  const confirmed = await old.build([pay(old.payer, to, SOL)]);
  const signature = await old.connection.sendTransaction(confirmed);
  await old.advance();
  const unconfirmed = await old.build([pay(old.payer, to, 2 * SOL)]);
  await old.connection.sendTransaction(unconfirmed);
  const genesis = await old.connection.getGenesisHash();
  child.kill("SIGKILL");
  await once(child, "exit");

  const { connection } = await start({ dir });
  expect(await connection.getGenesisHash()).toBe(genesis);
  expect(await connection.getBalance(to)).toBe(SOL);
  expect(await connection.getSignaturesForAddress(to)).toMatchObject([{ signature }]);
  expect(await connection.getBlockTime(await connection.getSlot())).toBeGreaterThanOrEqual(time);
  await expect(connection.sendTransaction(confirmed)).rejects.toThrow("already been processed");
  await connection.sendTransaction(unconfirmed);
  expect(await connection.getBalance(to, "processed")).toBe(3 * SOL);
});

test("closing keeps the open slot and frees the folder, and an emptied account stays gone", async () => {
  const dir = temporaryDir();
  const old = await start({ dir });
  const to = someone();
  await old.connection.sendTransaction(await old.build([pay(old.payer, to, 100 * SOL - 5000)]));
  await old.localnet.close();
  const { connection } = await start({ dir });
  expect(await connection.getBalance(to)).toBe(100 * SOL - 5000);
  expect(await connection.getAccountInfo(old.payer.publicKey)).toBeNull();
  expect(await connection.getGenesisHash()).not.toBe(await (await start()).connection.getGenesisHash());
});

test("a folder of another format, or with a damaged file, is refused", async () => {
  const [newer, damaged] = [temporaryDir(), temporaryDir()];
  new Database(join(newer, "chain.db")).exec("PRAGMA user_version = 2");
  writeFileSync(join(damaged, "chain.db"), "not a database ".repeat(100));
  await expect(startLocalnet({ dir: newer })).rejects.toMatchObject({ code: "localnet_format" });
  await expect(startLocalnet({ dir: damaged })).rejects.toMatchObject({ code: "localnet_dir_unusable" });
});
