import { hasCode, QuorateError } from "./error.ts";
import type { InSlot, Rpc } from "./rpc.ts";
import { sleep } from "./sleep.ts";

export interface SignedTransaction {
  signature: string;
  /** The serialized transaction in base64. */
  wire: string;
  lastValidBlockHeight: number;
}

export interface SignatureStatus {
  slot: number;
  err: unknown;
  confirmationStatus: "processed" | "confirmed" | "finalized" | null;
}

interface Waiter {
  transaction: SignedTransaction;
  commitment: "confirmed" | "finalized";
  sentAt: number;
  sends: number;
  resolve: (status: SignatureStatus) => void;
  reject: (error: unknown) => void;
}

const POLL_MS = 250;
const REBROADCAST_MS = 1500;
const GIVE_UP_AFTER_MS = 60_000;
const STATUSES_PER_CALL = 256;

/** Follows all transactions in flight with one poll, and rebroadcasts each until it lands or its blockhash is spent. */
export class Confirmations {
  private readonly waiters = new Set<Waiter>();
  private pause = new AbortController();
  private polling = false;

  constructor(private readonly rpc: Rpc) {}

  /** Resolves once the transaction has landed, also if it failed there. Throws `transaction_expired` if it never can. */
  wait(transaction: SignedTransaction, commitment: Waiter["commitment"]): Promise<SignatureStatus> {
    return new Promise((resolve, reject) => {
      this.waiters.add({ transaction, commitment, sentAt: Date.now(), sends: 1, resolve, reject });
      if (!this.polling) void this.pollUntilIdle();
    });
  }

  /** Polls now. For a websocket's news, which is a hint and never proof. */
  nudge(): void {
    this.pause.abort();
  }

  async statuses(signatures: string[], searchHistory: boolean): Promise<InSlot<(SignatureStatus | null)[]>> {
    return this.rpc.call("getSignatureStatuses", [signatures, { searchTransactionHistory: searchHistory }]);
  }

  private async pollUntilIdle(): Promise<void> {
    this.polling = true;
    this.pause = new AbortController();
    let answeredAt = Date.now();
    while (this.waiters.size > 0) {
      await sleep(POLL_MS, this.pause.signal);
      this.pause = new AbortController();
      try {
        const waiters = [...this.waiters];
        for (let at = 0; at < waiters.length; at += STATUSES_PER_CALL) {
          await this.poll(waiters.slice(at, at + STATUSES_PER_CALL));
        }
        answeredAt = Date.now();
      } catch (error) {
        if (!hasCode(error, "stopped") && Date.now() - answeredAt < GIVE_UP_AFTER_MS) continue;
        for (const waiter of this.waiters) waiter.reject(error);
        this.waiters.clear();
      }
    }
    this.polling = false;
  }

  private async poll(waiters: Waiter[]): Promise<void> {
    const unseen = await this.settle(waiters, false);
    const overdue = unseen.waiters.filter((waiter) => Date.now() - waiter.sentAt >= REBROADCAST_MS);
    if (overdue.length === 0) return;
    const epoch = await this.rpc.read<{ blockHeight: number; absoluteSlot: number }>("getEpochInfo", [], "finalized");
    const isSpent = (waiter: Waiter): boolean => epoch.blockHeight > waiter.transaction.lastValidBlockHeight;
    for (const waiter of overdue) {
      waiter.sentAt = Date.now();
      if (isSpent(waiter)) continue;
      const config = { encoding: "base64", skipPreflight: true, maxRetries: 0 };
      this.rpc.call("sendTransaction", [waiter.transaction.wire, config], waiter.sends++).catch(() => {});
    }
    if (!overdue.some(isSpent)) return;
    // It may have landed in its last block. Only a node that has seen that block can say that it did not.
    const missing = await this.settle(overdue.filter(isSpent), true);
    if (missing.slot < epoch.absoluteSlot) return;
    for (const waiter of missing.waiters) {
      this.waiters.delete(waiter);
      waiter.reject(new QuorateError("transaction_expired", "The transaction expired before it landed. Try again."));
    }
  }

  /** Resolves the waiters that have landed, and returns those that the node does not know. */
  private async settle(waiters: Waiter[], searchHistory: boolean): Promise<{ slot: number; waiters: Waiter[] }> {
    const signatures = waiters.map((waiter) => waiter.transaction.signature);
    const { context, value } = await this.statuses(signatures, searchHistory);
    waiters.forEach((waiter, at) => {
      const status = value[at];
      if (status?.confirmationStatus !== "finalized" && status?.confirmationStatus !== waiter.commitment) return;
      this.rpc.sawConfirmed(status.slot);
      this.waiters.delete(waiter);
      waiter.resolve(status);
    });
    return { slot: context.slot, waiters: waiters.filter((_, at) => !value[at]) };
  }
}
