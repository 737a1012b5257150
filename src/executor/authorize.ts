import type { Address } from "../../programs-client/address.ts";
import { readTransaction } from "../../programs-client/history.ts";
import { transactionAddress } from "../../programs-client/pda.ts";
import type { Rpc } from "../../programs-client/rpc.ts";
import type { Standing } from "../ledger/evidence.ts";
import { type Claim, claimIn } from "../ledger/past.ts";
import { firstUseOfId } from "../ledger/request-ids.ts";
import type { ApprovedRequest } from "../protocol/judge.ts";
import type { ProposalRow } from "../store/proposals.ts";
import type { Context } from "./context.ts";
import { examine, hashOf, notYet } from "./examine.ts";

export interface OwnClaim {
  signature: string;
  key: Address;
}

export type Authorization = { claim: Claim; standing: Standing } & ({ request: ApprovedRequest } | { refusal: string });

/** The last look before a call. It waits until as many nodes as the operator asked for have given the same answer. */
export function authorize(context: Context, row: ProposalRow, own: OwnClaim): Promise<Authorization> {
  const { agree } = context.settings;
  if (agree === 1) return testify(context, context.rpc, row, own);
  return new Promise((resolve, reject) => {
    const answers: Authorization[] = [];
    const asked = context.witnesses.map(async (witness) => {
      const answer = await testify(context, witness, row, own);
      answers.push(answer);
      if (answers.filter((other) => "request" in other === "request" in answer).length >= agree) resolve(answer);
    });
    void Promise.allSettled(asked).then(() =>
      reject(notYet(`Fewer than ${agree} RPC nodes agree that it is approved and claimed.`)),
    );
  });
}

async function testify(context: Context, rpc: Rpc, row: ProposalRow, own: OwnClaim): Promise<Authorization> {
  const { council } = await context.councils.state(row.council);
  const [transaction, { standing, verdict }, firstUse] = await Promise.all([
    readTransaction(rpc, own.signature, "finalized"),
    examine(context, row, rpc),
    firstUseOfId(rpc, council, row.id),
  ]);
  const claim = transaction && claimIn(transaction, row.position, hashOf(row));
  if (claim?.key !== own.key || claim.executor !== context.address || standing.proposal.status !== "Executed") {
    throw notYet("The RPC node does not show our claim yet.");
  }
  if (firstUse && firstUse !== transactionAddress(row.position)) {
    return { claim, standing, refusal: "An earlier proposal used the same id, and an id makes one call at most." };
  }
  if (verdict.status === "claimed") return { claim, standing, request: verdict.request };
  return { claim, standing, refusal: "reason" in verdict ? verdict.reason : "The chain does not show it as claimed." };
}
