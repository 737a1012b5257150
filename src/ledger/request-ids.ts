import type { Multisig } from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import { transactionsFor } from "../../programs-client/history.ts";
import { unreadableStep } from "../../programs-client/past-transaction.ts";
import type { Rpc } from "../../programs-client/rpc.ts";
import { leadingMemo } from "../../programs-client/vault-message.ts";
import { parseMemo } from "../protocol/memos.ts";
import { requestTag } from "../protocol/tags.ts";

/**
 * The transaction account of the first proposal that a member made under a request id. This is what keeps an id to
 * one call when a database is lost, or when gateways share none. A stranger can name the tag too, and is passed over.
 * It does not wait for late history, so `undefined` says nothing of the last moments.
 */
export async function firstUseOfId(rpc: Rpc, council: Multisig, id: string): Promise<Address | undefined> {
  const members = council.members.map(({ address }) => address);
  for await (const transaction of transactionsFor(rpc, requestTag(council.address, id), members)) {
    // The executor signs as the fee payer, so a proposal still counts after its proposer has left.
    const isMembers = (creator: Address | undefined): boolean =>
      members.some((member) => member === creator || transaction.signers.includes(member));
    for (const step of transaction.steps) {
      if (step.type === "unreadable" && isMembers(step.accounts[2])) throw unreadableStep(transaction);
      if (step.type !== "createTransaction" || step.content.kind !== "vault") continue;
      const memo = parseMemo(leadingMemo(step.content.message));
      if (isMembers(step.creator) && memo?.type === "request" && memo.council === council.address)
        return step.transaction;
    }
  }
  return undefined;
}
