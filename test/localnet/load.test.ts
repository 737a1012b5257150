import { resolve } from "node:path";
import { PublicKey, TransactionInstruction } from "@solana/web3.js";
import { expect, onTestFinished, test } from "vitest";
import { quorate, startDaemon } from "../support/cli.ts";
import { clientOf, pay, SOL, someone, start, temporaryDir } from "./harness.ts";

const LIGHTHOUSE = "L2TExMFKdjpN9kozasaurPirfHy9P8sbXoAN1qA3S95";
const MEMO_FILE = resolve("programs/memo-standin/memo-standin.so");
const NOOP_FILE = resolve("programs/noop/noop.so");

async function logsOf({ connection, build }, address) {
  const instruction = new TransactionInstruction({
    programId: new PublicKey(address),
    keys: [],
    data: Buffer.from("hi"),
  });
  const { value } = await connection.simulateTransaction(await build([instruction]));
  expect(value.err).toBeNull();
  return value.logs.join("\n");
}

test("a program that does nothing stands at Lighthouse's address, unless another is loaded there", async () => {
  expect(await logsOf(await start(), LIGHTHOUSE)).toContain("checks nothing");
  expect(await logsOf(await start({ load: { [LIGHTHOUSE]: MEMO_FILE } }), LIGHTHOUSE)).toContain("Memo (len 2)");
});

test("a stored chain opens like mainnet, and a program takes the place of SOL that was sent to its address", async () => {
  const [dir, address] = [temporaryDir(), someone()];
  const earlier = await start({ dir });
  await earlier.land([pay(earlier.payer, address, SOL)]);
  await earlier.localnet.close();
  const later = await start({ dir, like: "mainnet", load: { [address.toBase58()]: NOOP_FILE } });
  expect(await logsOf(later, address)).toContain("checks nothing");
  expect(await later.connection.getBalance(earlier.payer.publicKey)).toBe(99 * SOL - 5000);
});

test("`quorate localnet` takes --load more than once, --like and both limits", async () => {
  const [one, two] = [someone(), someone()];
  const loads = ["--load", `${one}=${NOOP_FILE}`, "--load", `${two}=${MEMO_FILE}`];
  const manners = ["--like", "mainnet", "--rate-limit", "500", "--send-limit", "7"];
  const daemon = await startDaemon(["localnet", "--port", "0", ...loads, ...manners]);
  onTestFinished(() => daemon.stop());
  const client = await clientOf(daemon.ready.rpc);
  expect(await logsOf(client, one)).toContain("checks nothing");
  expect(await logsOf(client, two)).toContain("Memo (len 2)");
  expect((await client.rpc("quorate_setManners", {})).result).toEqual({
    like: "mainnet",
    rateLimit: 500,
    sendLimit: 7,
  });
});

test("`quorate dev --like mainnet` comes up, with its limits in force", async () => {
  const flags = ["--like", "mainnet", "--rate-limit", "10", "--send-limit", "1", "--slot-ms", "50"];
  const daemon = await startDaemon(["dev", "--port", "0", "--rpc-port", "0", ...flags]);
  onTestFinished(() => daemon.stop());
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "quorate_setManners", params: [{}] });
  const { result } = await (await fetch(daemon.ready.rpc, { method: "POST", body })).json();
  expect(result).toEqual({ like: "mainnet", rateLimit: 10, sendLimit: 1 });
});

test.each([
  [["localnet", "--like", "devnet"], /cannot be like "devnet". Use --like mainnet/],
  [["dev", "--like", "devnet"], /cannot be like "devnet". Use --like mainnet/],
  [["localnet", "--load", "program.so"], /Write ADDRESS=FILE/],
  [["localnet", "--load", `${LIGHTHOUSE}=a.so`, "--load", `${LIGHTHOUSE}=b.so`], /Name it once/],
  [["localnet", "--load", `lighthouse=${NOOP_FILE}`], /Write ADDRESS=FILE: the program's address/],
  [["localnet", "--load", `${LIGHTHOUSE}=missing.so`], /missing.so \(ENOENT\). Check the file that --load names/],
  [["localnet", "--load", `${LIGHTHOUSE}=package.json`], /package.json is not a Solana program/],
  [["localnet", "--load", `${"1".repeat(32)}=${NOOP_FILE}`], /part of the runtime/],
  [["localnet", "--load", `SQDS4ep65T869zMMBKyuUq6aD6EgTu8psMjkvj52pCf=${NOOP_FILE}`], /QUORATE_SQUADS_PROGRAM/],
  [["localnet", "--rate-limit", "0"], /1 or more/],
])("%j is refused, with the cause and the next step", async (args, reason) => {
  const { code, stderr } = await quorate([...args, "--port", "0"]);
  expect(code).not.toBe(0);
  expect(stderr).toMatch(reason);
});
