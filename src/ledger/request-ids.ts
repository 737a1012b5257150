import type { Multisig } from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import { type PastTransaction, transactionsFor } from "../../programs-client/history.ts";
import { unreadableStep } from "../../programs-client/past-transaction.ts";
import type { Rpc } from "../../programs-client/rpc.ts";
import type { MemoOf } from "../protocol/memos.ts";
import { requestTag } from "../protocol/tags.ts";
import { authorsSince, isMembersWord, statementsIn } from "./authorship.ts";

/** The proposal that owns a request id. */
export interface FirstUse {
  lane: Address;
  /** Its transaction account. */
  address: Address;
  memo: MemoOf<"request">;
  /** Where that was made. */
  transaction: PastTransaction;
}

/**
 * The first proposal that a member of the day made under an id's tag. This is what keeps an id to one call when a
 * database is lost, or when gateways share none. A stranger can name the tag too, and is passed over, unless the node
 * cannot tell that it was one. It does not wait for late history, so `undefined` says nothing of the last moments.
 *
 * `vouched` is a transaction account that the caller has judged to be a member's, which spares a look at the council's past.
 */
export async function firstUse(
  rpc: Rpc,
  council: Address,
  tag: Address,
  vouched?: Address,
): Promise<FirstUse | undefined> {
  const authors = (slot: number) => authorsSince(rpc, council, "request", slot);
  for await (const transaction of transactionsFor(rpc, tag, authors)) {
    const counts = async (signers: Address[]): Promise<boolean> =>
      (await isMembersWord(rpc, council, { memo: { type: "request" }, signers }, transaction.slot)) ?? true;
    for (const step of transaction.steps)
      if (step.type === "unreadable" && (await counts(step.accounts.slice(2, 3)))) throw unreadableStep(transaction);
    for (const { memo, signers, step } of statementsIn(transaction, "request")) {
      if (step.type !== "createTransaction" || memo.council !== council) continue;
      if (step.transaction === vouched || (await counts(signers)))
        return { lane: step.multisig, address: step.transaction, memo, transaction };
    }
  }
  return undefined;
}

/** The transaction account of the `firstUse` of an id. */
export async function firstUseOfId(
  rpc: Rpc,
  { address }: Pick<Multisig, "address">,
  id: string,
  vouched?: Address,
): Promise<Address | undefined> {
  return (await firstUse(rpc, address, requestTag(address, id), vouched))?.address;
}
