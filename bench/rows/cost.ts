import { base58 } from "@scure/base";
import { PublicKey } from "@solana/web3.js";
import * as squads from "@sqds/multisig";
import { startBaseline } from "../baseline.ts";
import { deploy } from "../deployment.ts";
import { inFlight, type Line, number } from "../measure.ts";
import type { Stage } from "../stage.ts";

/** The rent in all the multisigs on the chain. A gateway opens lanes under load, and pays for each only once. */
async function multisigRent({ connection }: Stage): Promise<number> {
  const bytes = base58.encode(Uint8Array.from(squads.generated.multisigDiscriminator));
  const found = await connection.getProgramAccounts(squads.PROGRAM_ID, { filters: [{ memcmp: { offset: 0, bytes } }] });
  return found.reduce((sum, { account }) => sum + account.lamports, 0);
}

export async function* cost(stage: Stage): AsyncGenerator<Line> {
  const balance = (address: string | PublicKey): Promise<number> => stage.connection.getBalance(new PublicKey(address));
  const { executor, call, settled } = await deploy(stage);
  const funds = async (): Promise<number> => (await balance(executor)) + (await multisigRent(stage));
  async function line(what: string, most: number, count: number, work: () => Promise<unknown>): Promise<Line> {
    const before = await funds();
    await work();
    const each = (before - (await funds())) / count;
    return {
      what: `Lamports for a call, ${what}`,
      target: `≤ ${number(most)}`,
      figure: number(each),
      met: each <= most,
    };
  }
  const [alone, loaded] = stage.quick ? [2, 100] : [5, 300];
  yield await line("alone", 30_000, alone, () => inFlight(alone, 1, async () => settled(await call())));
  yield await line("100 in flight", 24_000, loaded, async () => {
    for (const request of await inFlight(loaded, 100, call)) await settled(request);
  });

  const baseline = await startBaseline(stage);
  const before = await balance(baseline.payer);
  const { accounts } = await baseline.call(stage.newPath());
  const rent = (await Promise.all(accounts.map(balance))).reduce((sum, lamports) => sum + lamports);
  const fees = before - (await balance(baseline.payer)) - rent;
  yield { what: "Lamports for a call, baseline", figure: `${number(fees)}, and ${number(rent)} of rent left open` };
}
