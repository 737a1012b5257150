import type { Address } from "../../programs-client/address.ts";
import { hasCode, QuorateError } from "../../programs-client/error.ts";
import type { Rpc } from "../../programs-client/rpc.ts";
import type { CouncilState } from "../ledger/council.ts";
import { retryRefusal } from "../ledger/predecessors.ts";
import { type Hash, hashDocument } from "../protocol/hash.ts";
import { requestDocumentSchema } from "../protocol/request.ts";
import { getDocument } from "../store/documents.ts";
import type { Context } from "./context.ts";
import { parseStored } from "./stored.ts";

/** Why a retry must not be called: an earlier attempt has made the call, may have, or still could. */
export function refuseRetry(context: Context, rpc: Rpc, council: Address, id: string): Promise<string | undefined> {
  return retryRefusal(rpc, council, id, (hash, today) => isOutdated(context, hash, today));
}

/** Spares the voters a vote for nothing. The executor looks again before the call. */
export async function requireRetryable(context: Context, council: Address, id: string): Promise<void> {
  const refusal = await refuseRetry(context, context.rpc, council, id);
  if (refusal) throw new QuorateError("not_retryable", `${id} cannot be proposed. ${refusal}`);
}

/** An epoch and a policy's sequence only ever rise, and a council that has lost its admin gets no other. */
async function isOutdated({ store, councils }: Context, hash: Hash, today: CouncilState): Promise<boolean> {
  const { council, policy } = today;
  const document = parseStored(await getDocument(store.db, council.address, hash), requestDocumentSchema);
  if (!document || hashDocument(document) !== hash || !policy) return false;
  if (document.epoch < council.staleIndex || (document.admin !== null && council.configAuthority === null)) return true;
  try {
    return (await councils.policy(council.address, document.policy)).sequence < policy.sequence;
  } catch (error) {
    if (hasCode(error, "policy_missing")) return false;
    throw error;
  }
}
