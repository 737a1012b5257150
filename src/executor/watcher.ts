import { decodeProposal, multisigIn, type Proposal, proposalIn, timeIn } from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import { proposalAddress } from "../../programs-client/pda.ts";
import { CLOCK_SYSVAR, SQUADS_PROGRAM } from "../../programs-client/programs.ts";
import { ACCOUNTS_PER_CALL, type Snapshot } from "../../programs-client/rpc.ts";
import { sleep } from "../../programs-client/sleep.ts";
import type { Subscriptions } from "../../programs-client/subscriptions.ts";
import { termsKey } from "../protocol/lane.ts";
import { policyRecordAddress, recordedPolicy } from "../protocol/policy-record.ts";
import { type CouncilRow, listCouncils } from "../store/councils.ts";
import { proposalsAt, proposalsInStages } from "../store/proposal-queries.ts";
import type { ProposalRow } from "../store/proposals.ts";
import { listSecrets } from "../store/secrets.ts";
import { discoverChanges } from "./changes.ts";
import type { Context } from "./context.ts";
import { balanceIn, isLowOnFunds } from "./examine.ts";
import { SECRETS_UNREADABLE } from "./observe.ts";
import { describeError, type Scheduler } from "./scheduler.ts";
import { WORK_STAGES } from "./steps.ts";

const ROUND_MS = 700;
const SURVEY_MS = 2000;
const COUNCILS_PER_ROUND = 20;
/** How often to look for the proposal of a council transaction that has none yet. */
const REDISCOVER_MS = 5000;

/**
 * Notices what happens on chain. Each round is one RPC call, which takes the councils and the open proposals in turn,
 * however many there are. Websocket news only gets there sooner.
 */
export class Watcher {
  /** When a round last went through, and the executor's balance then. */
  last = { at: 0, balance: 0 };
  private afterRow = 0;
  private nextCouncil = 0;
  private readonly councils = new Map<Address, { state: string; at: number }>();
  private readonly secrets = new Map<number, string | undefined>();

  constructor(
    private readonly context: Context,
    private readonly scheduler: Scheduler,
    private readonly subscriptions: Subscriptions,
  ) {}

  async run(): Promise<void> {
    const { address, rpc, draining, log } = this.context;
    for (const commitment of ["confirmed", "finalized"]) {
      const params = [{ mentions: [address] }, { commitment }];
      this.subscriptions.add(commitment, { method: "logsSubscribe", params, onNews: () => rpc.confirmations.nudge() });
    }
    const surveys = setInterval(() => void rpc.survey(this.context.settings.agree), SURVEY_MS);
    while (!draining.aborted) {
      await this.round().catch(
        (error: unknown) => draining.aborted || log.warn(describeError(error), "could not watch the chain"),
      );
      await sleep(ROUND_MS, draining);
    }
    clearInterval(surveys);
  }

  private async round(): Promise<void> {
    const { store, rpc, address } = this.context;
    for (const row of await proposalsInStages(store.db, WORK_STAGES)) this.scheduler.nudge(row);

    const all = await listCouncils(store.db);
    if (this.nextCouncil >= all.length) this.nextCouncil = 0;
    const councils = all.slice(this.nextCouncil, this.nextCouncil + COUNCILS_PER_ROUND);
    this.nextCouncil += COUNCILS_PER_ROUND;
    const limit = ACCOUNTS_PER_CALL - 2 - 2 * councils.length;
    const rows = await proposalsInStages(store.db, ["voting"], { after: this.afterRow, limit });
    this.afterRow = rows.length === limit ? (rows.at(-1)?.seq ?? 0) : 0;

    const next = new Map(councils.map((council) => [council, this.context.councils.sequence(council.address) + 1]));
    const snapshot = await rpc.snapshot([
      CLOCK_SYSVAR,
      address,
      ...[...next].flatMap(([council, sequence]) => [council.address, policyRecordAddress(council.address, sequence)]),
      ...rows.map((row) => proposalAddress(row.position)),
    ]);
    this.last = { at: Date.now(), balance: balanceIn(this.context, snapshot) };
    for (const row of rows) {
      this.subscribe(row.position.multisig);
      if (await this.mayMoveOn(row, snapshot)) this.scheduler.nudge(row);
    }
    await Promise.all([...next].map(([council, sequence]) => this.checkCouncil(council, sequence, snapshot)));
  }

  private async checkCouncil(
    { address, seen_index }: CouncilRow,
    nextSequence: number,
    snapshot: Snapshot,
  ): Promise<void> {
    const council = multisigIn(snapshot, address);
    if (!council) return;
    const newPolicy = recordedPolicy(snapshot, address, nextSequence) !== undefined;
    const state = `${termsKey(council)} ${council.staleIndex} ${nextSequence}`;
    const known = this.councils.get(address);
    const changed = newPolicy || known?.state !== state;
    if (!changed && (council.transactionIndex <= seen_index || Date.now() - known.at < REDISCOVER_MS)) return;
    const found = await discoverChanges(this.context, address);
    const open = changed ? await proposalsInStages(this.context.store.db, ["voting"], { council: address }) : [];
    for (const row of [...found, ...open]) this.scheduler.wake(row);
    this.councils.set(address, { state, at: found.length > 0 || changed ? 0 : Date.now() });
  }

  private async mayMoveOn(row: ProposalRow, snapshot: Snapshot): Promise<boolean> {
    const { expiresAt, readyAt, waitingFor, service, reason } = row.facts;
    const now = timeIn(snapshot);
    if (hasNews(row, proposalIn(snapshot, row.position)) || now > (expiresAt ?? now)) return true;
    if (row.status !== "approved") return false;
    if (waitingFor === "timeLock") return now >= (readyAt ?? 0);
    if (waitingFor === "funds") return !isLowOnFunds(this.context, snapshot);
    if (waitingFor !== "secret") return reason === undefined;
    if (reason?.startsWith(SECRETS_UNREADABLE)) return true;
    // Each new secret is worth one look: it may be for another origin, or have expired.
    const newest = (await listSecrets(this.context.store.db, row.council, service))[0]?.terms.id;
    const isNew = newest !== this.secrets.get(row.seq);
    this.secrets.set(row.seq, newest);
    return isNew;
  }

  private subscribe(multisig: Address): void {
    const config = {
      commitment: "confirmed",
      encoding: "base64",
      filters: [{ memcmp: { offset: 8, bytes: multisig } }],
    };
    this.subscriptions.add(multisig, {
      method: "programSubscribe",
      params: [SQUADS_PROGRAM, config],
      onNews: (news) => {
        const { pubkey, account } = news as { pubkey: Address; account: { owner: Address; data: [string] } };
        const data = Buffer.from(account.data[0], "base64");
        const proposal = decodeProposal({ address: pubkey, owner: account.owner, lamports: 0, data });
        if (proposal) this.wakeAt(proposal).catch(() => {});
      },
    });
  }

  private async wakeAt(proposal: Proposal): Promise<void> {
    for (const row of await proposalsAt(this.context.store.db, proposal)) {
      if ((row.stage === "voting" || row.stage === "dead") && hasNews(row, proposal)) await this.scheduler.refresh(row);
    }
  }
}

function hasNews({ facts }: ProposalRow, proposal: Proposal | undefined): boolean {
  if (!proposal || !["Draft", "Active", "Approved"].includes(proposal.status)) return true;
  const known = [facts.approvals.given, facts.rejections, facts.cancellations];
  return JSON.stringify(known) !== JSON.stringify([proposal.approved, proposal.rejected, proposal.cancelled]);
}
