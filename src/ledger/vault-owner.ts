import type { Address } from "../../programs-client/address.ts";
import { historyPage, readTransaction } from "../../programs-client/history.ts";
import { vaultAddress } from "../../programs-client/pda.ts";
import type { Rpc } from "../../programs-client/rpc.ts";

const TRANSACTIONS = 25;
const VAULTS = 8;

/** The multisig whose vault `address` is, if one of the address's latest transactions shows that. */
export async function vaultOwner(rpc: Rpc, address: Address): Promise<Address | undefined> {
  for (const { signature } of await historyPage(rpc, address, { limit: TRANSACTIONS })) {
    for (const step of (await readTransaction(rpc, signature))?.steps ?? []) {
      if (step.type !== "execute") continue;
      for (let vault = 0; vault < VAULTS; vault++)
        if (vaultAddress(step.multisig, vault) === address) return step.multisig;
    }
  }
  return undefined;
}
