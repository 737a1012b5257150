import { base58 } from "@scure/base";
import type { MessageV0, TransactionInstruction } from "@solana/web3.js";
import { type Address, toAddress, toKey } from "../../programs-client/address.ts";
import type { SignedTransaction } from "../../programs-client/confirmations.ts";
import { QuorateError } from "../../programs-client/error.ts";
import type { Snapshot } from "../../programs-client/rpc.ts";
import { partsOf, readMessage, wireOf, withBudget } from "../../programs-client/transaction.ts";
import type { Context } from "../executor/context.ts";
import { fundsAdvice, isLowOnFunds } from "../executor/examine.ts";
import type { SponsoredPlan } from "../ledger/plans.ts";
import type { Quote } from "../protocol/views.ts";
import { verifySignature } from "../secrets/node-signer.ts";
import type { Actor, Services } from "./app-context.ts";
import { Door } from "./door.ts";
import { Lanes } from "./lanes.ts";
import { Quota } from "./quota.ts";

/** A member may hold a blockhash that is a little newer than the gateway's. */
const NEWER_BLOCKS = 20;

/** Pays for members' transactions, and only for those that are instruction for instruction what it would have built. */
export class Sponsor {
  readonly quota = new Quota();
  readonly door: Door;
  readonly lanes: Lanes;

  constructor(private readonly context: Context) {
    this.door = new Door(context);
    this.lanes = new Lanes(context);
  }

  /** `withKey` offers a one-time key, for a transaction that is to carry a claim. */
  async quote(withKey = false): Promise<Quote> {
    const { rpc, payer, address, carriers } = this.context;
    const [{ blockhash }, priorityFee] = await Promise.all([rpc.latestBlockhash(), payer.priorityFee()]);
    return { feePayer: address, blockhash, priorityFee, claimKey: withKey ? carriers.offer() : undefined };
  }

  /** For what ties up rent. Votes are paid for down to the last lamport, because they let the rent come back. */
  requireFunds(snapshot: Snapshot): void {
    if (isLowOnFunds(this.context, snapshot)) throw new QuorateError("low_funds", fundsAdvice(this.context));
  }

  /** Refuses a proposal before it is signed, and before its lane is made. All is checked again as it goes out. */
  async requireMeans(services: Services, actor: Actor): Promise<void> {
    this.requireFunds(actor.snapshot);
    this.quota.requireRate(services, actor.member);
    await this.quota.requireRoom(services, actor);
  }

  /** Adds the fee payer's signature to a transaction that `member` has signed, if it is exactly `plan`. */
  async countersign(wire: string, plan: SponsoredPlan, member: Address): Promise<SignedTransaction> {
    const { payer, address, rpc } = this.context;
    const { memberSignature, bytes, message } = decode(wire);
    const price = Buffer.from(message.compiledInstructions[1]?.data ?? []);
    const priorityFee = price.length === 9 ? Number(price.readBigUInt64LE(1)) : 0;
    if (priorityFee > payer.maxPriorityFee) {
      throw new QuorateError(
        "fee_too_high",
        `This gateway pays a priority fee of ${payer.maxPriorityFee} at most. Use the quote's.`,
      );
    }
    if (!isExactly(message, withBudget(plan, { computeUnits: plan.computeUnits, priorityFee }), [address, member])) {
      throw unrecognised();
    }
    if (!verifySignature(member, bytes, memberSignature)) {
      throw new QuorateError(
        "bad_signature",
        `The transaction is not signed by ${member}. Sign with the key that signed in.`,
      );
    }
    const signature = await payer.signer.sign(bytes);
    return {
      signature: base58.encode(signature),
      wire: wireOf([signature, memberSignature], bytes),
      lastValidBlockHeight: (await rpc.latestBlockhash()).lastValidBlockHeight + NEWER_BLOCKS,
    };
  }
}

/** A sponsored transaction has two signatures: the fee payer's, still empty, and the member's. */
function decode(wire: string): { memberSignature: Buffer; bytes: Buffer; message: MessageV0 } {
  const { signatures, message: bytes } = partsOf(wire);
  const [, memberSignature] = signatures;
  if (!memberSignature || signatures.length !== 2) throw unrecognised();
  try {
    return { memberSignature, bytes, message: readMessage(bytes) };
  } catch {
    throw unrecognised();
  }
}

function isExactly(message: MessageV0, expected: TransactionInstruction[], signers: Address[]): boolean {
  const keys = message.staticAccountKeys;
  const isKey = (at: number | undefined, key: (typeof keys)[number]): boolean => keys[at ?? -1]?.equals(key) ?? false;
  const named = expected.flatMap(({ programId, keys }) => [programId, ...keys.map((key) => key.pubkey)]).map(toAddress);
  return (
    message.addressTableLookups.length === 0 &&
    message.header.numRequiredSignatures === signers.length &&
    signers.every((signer, at) => isKey(at, toKey(signer))) &&
    keys.length === new Set([...named, ...signers]).size &&
    message.compiledInstructions.length === expected.length &&
    expected.every((wanted, at) => {
      const given = message.compiledInstructions[at];
      return (
        given !== undefined &&
        isKey(given.programIdIndex, wanted.programId) &&
        wanted.data.equals(given.data) &&
        given.accountKeyIndexes.length === wanted.keys.length &&
        wanted.keys.every((key, position) => isKey(given.accountKeyIndexes[position], key.pubkey))
      );
    })
  );
}

function unrecognised(): QuorateError {
  return new QuorateError(
    "not_sponsored",
    "The gateway pays only for the exact transaction that the route describes, and this is another. Build it with the SDK, and let no wallet alter it.",
  );
}
