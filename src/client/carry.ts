import { type Address, isAddress } from "../../programs-client/address.ts";
import type { Position } from "../../programs-client/pda.ts";
import { fits } from "../../programs-client/transaction.ts";
import { type SponsoredPlan, withClaim } from "../ledger/plans.ts";
import type { MatchedRequest } from "../protocol/request-message.ts";
import type { Quote } from "../protocol/views.ts";
import type { Session } from "./session.ts";

/**
 * Signs a deciding vote, with the claim behind it if the quote offers a key and there is room. The claim is the fee
 * payer's act, and takes nothing from the member.
 */
export async function signDeciding(
  session: Session,
  plan: SponsoredPlan,
  quote: Quote,
  { request, position }: { request: MatchedRequest; position: Position },
): Promise<{ transaction: string; claimKey?: Address }> {
  const { feePayer, claimKey = "" } = quote;
  const carrying =
    isAddress(claimKey) &&
    isAddress(feePayer) &&
    withClaim(plan, request, position, { executor: feePayer, key: claimKey });
  if (!carrying || !fits(carrying, feePayer)) return { transaction: await session.sign(plan, quote) };
  return { transaction: await session.sign(carrying, quote), claimKey };
}
