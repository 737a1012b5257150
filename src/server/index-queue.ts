import type { Address } from "../../programs-client/address.ts";
import { QuorateError } from "../../programs-client/error.ts";
import { failedWith } from "../../programs-client/failure.ts";
import { sleep } from "../../programs-client/sleep.ts";

/** A proposal that wants an index. `ticket` is the same each time that it is signed. */
export interface Applicant {
  member: Address;
  ticket: string;
}

interface Place extends Applicant {
  index: number;
  /** Set once the signed transaction is here. Called with false if the place is lost. */
  admit?: (admitted: boolean) => void;
}

/** How long the first in line may take to sign. */
const SIGNING_MS = 1500;
const STANDING_MS = 30_000;
const PREDECESSOR_MS = 3000;

export function indexTaken(): QuorateError {
  return new QuorateError("index_taken", "Another proposal took that index. Get a new quote and sign again.");
}

/**
 * Lines up the proposals for one multisig. Squads takes indexes strictly in order and a proposer signs its index, so
 * each gets a place and the transactions go out in that order, without waiting for each other's confirmation.
 *
 * A place is held only for a member who has just shown a signature. One who never signs holds nothing, and one who
 * lets a place lapse is given no other for a while.
 */
export class IndexQueue {
  private line: Place[] = [];
  private sending = false;
  private lapse: NodeJS.Timeout | undefined;
  /** The highest index that is on chain, or that a node has accepted and that has not failed. */
  private reached = 0;
  private inFlight = 0;
  private lastSent: Promise<unknown> = Promise.resolve();
  private readonly signedAt = new Map<Address, number>();
  private readonly lapsedAt = new Map<Address, number>();

  /** `readIndex` gives the multisig's transaction index, unconfirmed transactions included. */
  constructor(private readonly readIndex: () => Promise<number>) {}

  /** The index to sign for. */
  async quote(applicant: Applicant): Promise<number> {
    if (this.line.length === 0) await this.sync();
    const held = this.line.find((place) => place.ticket === applicant.ticket);
    if (held) return held.index;
    const isRecent = (times: Map<Address, number>): boolean =>
      Date.now() - (times.get(applicant.member) ?? 0) < STANDING_MS;
    const contended = this.line.length > 0 || this.inFlight > 0;
    if (!contended || !isRecent(this.signedAt) || isRecent(this.lapsedAt)) return this.next();
    const { index } = this.join(applicant);
    this.advance();
    return index;
  }

  /**
   * Calls `submit` in its turn, then `confirm`. Throws `index_taken` when the transaction can never land, and
   * signing again is therefore safe.
   */
  async send<T>(
    applicant: Applicant,
    index: number,
    submit: () => Promise<void>,
    confirm: () => Promise<T>,
  ): Promise<T> {
    this.signedAt.set(applicant.member, Date.now());
    // The quote may have come from another gateway.
    if (this.line.length === 0 && index !== this.next()) await this.sync();
    const held = this.line.find((place) => place.ticket === applicant.ticket);
    const place = held ?? (index === this.next() ? this.join(applicant) : undefined);
    if (place?.index !== index || place.admit) throw indexTaken();
    const admitted = await new Promise<boolean>((resolve) => {
      place.admit = resolve;
      this.advance();
    });
    if (!admitted) throw indexTaken();
    try {
      await this.submitInOrder(index, submit);
      this.line.shift();
      this.reached = index;
      this.inFlight++;
    } catch (error) {
      await this.reset();
      throw lostIndex(error);
    } finally {
      this.sending = false;
      this.advance();
    }
    const confirmed = confirm().finally(() => this.inFlight--);
    this.lastSent = confirmed.catch(() => {});
    return confirmed.catch((error: unknown) => Promise.reject(lostIndex(error)));
  }

  /** A node refuses a transaction whose predecessor it has not run yet, so that is given a moment to land. */
  private async submitInOrder(index: number, submit: () => Promise<void>): Promise<void> {
    try {
      await submit();
    } catch (error) {
      if (!failedWith(error, "ConstraintSeeds") || (await this.readIndex()) >= index) throw error;
      await Promise.race([this.lastSent, sleep(PREDECESSOR_MS)]);
      await submit();
    }
  }

  private next(): number {
    return (this.line.at(-1)?.index ?? this.reached) + 1;
  }

  private join(applicant: Applicant): Place {
    const place = { ...applicant, index: this.next() };
    this.line.push(place);
    return place;
  }

  private advance(): void {
    const [first] = this.line;
    if (this.sending || !first) return;
    if (first.admit) {
      clearTimeout(this.lapse);
      this.lapse = undefined;
      this.sending = true;
      first.admit(true);
      return;
    }
    this.lapse ??= setTimeout(() => {
      this.lapsedAt.set(first.member, Date.now());
      this.dismiss();
    }, SIGNING_MS).unref();
  }

  private async sync(): Promise<void> {
    const before = this.reached;
    const onChain = await this.readIndex();
    if (this.line.length > 0) return;
    const trustChain = this.inFlight === 0 && this.reached === before;
    this.reached = trustChain ? onChain : Math.max(this.reached, onChain);
  }

  private async reset(): Promise<void> {
    this.reached = await this.readIndex().catch(() => this.reached);
    this.dismiss();
  }

  /** Every place behind a gap has the wrong index. */
  private dismiss(): void {
    clearTimeout(this.lapse);
    this.lapse = undefined;
    for (const place of this.line.splice(0)) place.admit?.(false);
  }
}

function lostIndex(error: unknown): unknown {
  return failedWith(error, "ConstraintSeeds") ? indexTaken() : error;
}
