import type { Multisig } from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import { readTransaction, signaturesFor } from "../../programs-client/history.ts";
import type { Rpc } from "../../programs-client/rpc.ts";
import { leadingMemo } from "../../programs-client/vault-message.ts";
import { parseMemo } from "../protocol/memos.ts";
import { requestTag } from "../protocol/tags.ts";

/**
 * The transaction account of the first proposal that a member made under a request id. This is what keeps an id to
 * one call when a database is lost, or when gateways share none. A stranger can name the tag too, and is passed over.
 */
export async function firstUseOfId(rpc: Rpc, council: Multisig, id: string): Promise<Address | undefined> {
  for (const { signature } of await signaturesFor(rpc, requestTag(council.address, id))) {
    const transaction = await readTransaction(rpc, signature);
    if (!transaction) continue;
    // The executor signs as the fee payer, so a proposal still counts after its proposer has left.
    for (const step of transaction.steps) {
      if (step.type !== "createTransaction" || step.content.kind !== "vault") continue;
      const memo = parseMemo(leadingMemo(step.content.message));
      const byMember = council.members.some(
        ({ address }) => address === step.creator || transaction.signers.includes(address),
      );
      if (byMember && memo?.type === "request" && memo.council === council.address) return step.transaction;
    }
  }
  return undefined;
}
