import type { Address } from "../../programs-client/address.ts";
import { QuorateError } from "../../programs-client/error.ts";
import { failedWith } from "../../programs-client/failure.ts";
import { sleep } from "../../programs-client/sleep.ts";
import { type Applicant, WaitingList } from "./waiting-list.ts";

interface Place extends Applicant {
  index: number;
  /** Set once the signed transaction is here. Called with false if the place is lost. */
  admit?: (admitted: boolean) => void;
}

/** How long the first in line may take to sign. */
const SIGNING_MS = 2000;
const PREDECESSOR_MS = 3000;
const LONGEST_LINE = 16;
const QUIET_MS = 150;
const YIELD_MS = 3000;

export function indexTaken(): QuorateError {
  return new QuorateError("index_taken", "Another proposal took that index. Get a new quote and sign again.");
}

/**
 * Lines up the proposals for one multisig. Squads takes indexes strictly in order and a proposer signs its index, so
 * each gets a place and the transactions go out in that order, without waiting for each other's confirmation.
 *
 * A quote by itself holds nothing: a place is earned by a signature, on a proposal that lost its index or on the
 * member's last one, which landed. When the line
 * breaks, all in it must sign again, so it starts at one place and grows by one with each transaction that goes out.
 */
export class IndexQueue {
  private readonly line: Place[] = [];
  private readonly waiting = new WaitingList();
  private places = 1;
  private sending = false;
  private lapse: NodeJS.Timeout | undefined;
  /** The highest index that is on chain, or that a node has accepted and that has not failed. */
  private reached = 0;
  private inFlight = 0;
  private lastSent: Promise<unknown> = Promise.resolve();

  /** `readIndex` gives the multisig's transaction index, unconfirmed transactions included. */
  constructor(private readonly readIndex: () => Promise<number>) {}

  /** The index to sign for. One who has lost an index waits here for a place. */
  async quote(applicant: Applicant, gone?: AbortSignal): Promise<number> {
    if (this.line.length === 0) await this.sync();
    const held = this.placeOf(applicant);
    if (held) return held.index;
    const turn = this.waiting.enter(applicant, this.line.length > 0 || this.inFlight > 0, gone);
    if (!turn) return this.next();
    this.advance();
    const index = await turn;
    if (index === undefined) throw indexTaken();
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
    try {
      await this.turnOf(applicant, index);
      await this.submitFirst(applicant.member, index, submit);
      const confirmed = confirm().finally(() => this.inFlight--);
      this.lastSent = confirmed.catch(() => {});
      const result = await confirmed;
      this.waiting.noteLanding(applicant.member);
      return result;
    } catch (error) {
      if (!isLostIndex(error)) throw error;
      this.waiting.noteLoss(applicant);
      throw indexTaken();
    }
  }

  private async turnOf(applicant: Applicant, index: number): Promise<void> {
    // The quote may have come from another gateway.
    if (this.line.length === 0 && index !== this.next()) await this.sync();
    const isFree = index === this.next() && this.waiting.isEmpty();
    const place = this.placeOf(applicant) ?? (isFree ? this.join(applicant) : undefined);
    if (place?.index !== index || place.admit) throw indexTaken();
    const admitted = await new Promise<boolean>((resolve) => {
      place.admit = resolve;
      this.advance();
    });
    if (!admitted) throw indexTaken();
  }

  private async submitFirst(member: Address, index: number, submit: () => Promise<void>): Promise<void> {
    try {
      await this.submitInOrder(index, submit);
      this.line.shift();
      this.reached = index;
      this.inFlight++;
      this.places = Math.min(this.places + 1, LONGEST_LINE);
    } catch (error) {
      if (isLostIndex(error)) await this.yieldToRival();
      else this.waiting.noteFault(member);
      this.reached = await this.readIndex().catch(() => this.reached);
      this.dismiss();
      throw error;
    } finally {
      this.sending = false;
      this.advance();
    }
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

  /** Another gateway or client is taking indexes. Signing against its run is wasted, so wait a while for a pause. */
  private async yieldToRival(): Promise<void> {
    const deadline = Date.now() + YIELD_MS;
    for (let before: number | undefined; Date.now() < deadline; await sleep(QUIET_MS * (1 + Math.random()))) {
      const now = await this.readIndex().catch(() => before);
      if (now === before) return;
      before = now;
    }
  }

  private placeOf({ ticket }: Applicant): Place | undefined {
    return this.line.find((place) => place.ticket === ticket);
  }

  private next(): number {
    return (this.line.at(-1)?.index ?? this.reached) + 1;
  }

  private join({ member, ticket }: Applicant): Place {
    const place = { member, ticket, index: this.next() };
    this.line.push(place);
    return place;
  }

  private advance(): void {
    while (this.line.length < this.places) {
      const waiter = this.waiting.take();
      if (!waiter) break;
      waiter.call((this.placeOf(waiter) ?? this.join(waiter)).index);
    }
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
      this.waiting.noteFault(first.member);
      this.dismiss();
      this.advance();
    }, SIGNING_MS).unref();
  }

  private async sync(): Promise<void> {
    const before = this.reached;
    const onChain = await this.readIndex();
    if (this.line.length > 0) return;
    const trustChain = this.inFlight === 0 && this.reached === before;
    this.reached = trustChain ? onChain : Math.max(this.reached, onChain);
  }

  /** Every place behind a gap has the wrong index. */
  private dismiss(): void {
    clearTimeout(this.lapse);
    this.lapse = undefined;
    this.places = 1;
    for (const place of this.line.splice(0)) place.admit?.(false);
  }
}

function isLostIndex(error: unknown): boolean {
  return failedWith(error, "ConstraintSeeds") || (error instanceof QuorateError && error.code === "index_taken");
}
