import type { Multisig } from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import {
  HISTORY_PAGE,
  type HistoryEntry,
  historyMissing,
  historyPage,
  readTransaction,
  signaturesFor,
  transactionsFor,
} from "../../programs-client/history.ts";
import type { Rpc } from "../../programs-client/rpc.ts";
import type { Hash } from "../protocol/hash.ts";
import { isExecutor } from "../protocol/lane.ts";
import { parseMemo } from "../protocol/memos.ts";
import { PERIODS } from "../protocol/policy/allowance.ts";
import type { Draw } from "../protocol/policy/allowance-match.ts";
import { allowanceIn } from "../protocol/request-message.ts";
import { countedAgainst, type Spend } from "../protocol/spending.ts";
import { allowanceTag } from "../protocol/tags.ts";

type Listed = HistoryEntry & { blockTime?: number | null };
type Execution = Spend & { executor: Address; proposal: Address; approvers?: Address[] };

/** What one connection has read of one allowance's tag. */
interface Tab {
  /** It holds every transaction from this time on. */
  from: number;
  cursor?: string | undefined;
  transactions: Map<string, { slot: number; time: number; executions: Execution[] }>;
  turn: Promise<unknown>;
}

/** The newest slots are listed again, since a node may not have indexed all of them at the last look. */
const UNSETTLED_SLOTS = 64;
/** Kept beyond a period, for a claim that is judged a while after it was made. */
const MARGIN = 3600;

const tabs = new WeakMap<Rpc, Map<Address, Tab>>();

/** The claims under an allowance's name in the period that ends at `end`, and any since. Each is read once. */
export function readSpends(
  rpc: Rpc,
  council: Multisig,
  { name, terms }: Omit<Draw, "amount">,
  end: number,
): Promise<Spend[]> {
  const tag = allowanceTag(council.address, name);
  const known = tabs.get(rpc) ?? new Map<Address, Tab>();
  const tab: Tab = known.get(tag) ?? { from: Infinity, transactions: new Map(), turn: Promise.resolve() };
  tabs.set(rpc, known.set(tag, tab));
  const start = end - PERIODS[terms.per];
  const read = tab.turn.then(async () => {
    await catchUp(rpc, tab, council.address, name, start);
    const spends: Spend[] = [];
    for (const execution of [...tab.transactions.values()].flatMap(({ executions }) => executions)) {
      if (execution.time <= start) continue;
      // Anyone can name the tag. The member's approval tells a former executor's claim from a stranger's.
      if (isExecutor(council, execution.executor) || (await approversOf(rpc, execution)).includes(terms.member))
        spends.push(execution);
    }
    return spends;
  });
  tab.turn = read.catch(() => {});
  return read;
}

/** The claims that count against a finalized one. Throws `history_missing` unless the tag lists that one too. */
export async function spendsBefore(
  rpc: Rpc,
  council: Multisig,
  draw: Draw,
  own: { hash: Hash; signature: string; time: number },
): Promise<Spend[]> {
  const spends = await readSpends(rpc, council, draw, own.time);
  const listed = spends.find(({ hash, signature }) => hash === own.hash && signature === own.signature);
  if (!listed) throw historyMissing(`this claim in the history of the allowance ${draw.name}`);
  return countedAgainst(spends, listed, draw.terms);
}

async function catchUp(rpc: Rpc, tab: Tab, council: Address, name: string, start: number): Promise<void> {
  const tag = allowanceTag(council, name);
  const from = start < tab.from ? start - MARGIN : Math.max(tab.from, start - MARGIN);
  const isCovered = start >= tab.from && tab.cursor !== undefined;
  const listed = isCovered ? await signaturesFor(rpc, tag, tab.cursor) : await listSince(rpc, tag, from);
  for (const { signature } of listed) {
    const transaction = tab.transactions.has(signature) ? undefined : await readTransaction(rpc, signature);
    if (!transaction) continue;
    const { slot, time, steps } = transaction;
    const executions = steps.flatMap((step, at) => {
      const next = steps[at + 1];
      const memo = next?.type === "memo" ? parseMemo(next.text) : undefined;
      if (step.type !== "execute" || memo?.type !== "request") return [];
      if (memo.council !== council || allowanceIn(memo.summary) !== name) return [];
      return [{ hash: memo.hash, signature, slot, time, executor: step.member, proposal: step.proposal }];
    });
    tab.transactions.set(signature, { slot, time, executions });
  }
  const newest = listed.at(-1)?.slot ?? 0;
  tab.cursor = listed.findLast(({ slot }) => slot < newest - UNSETTLED_SLOTS)?.signature ?? tab.cursor;
  tab.from = from;
  for (const [signature, { time }] of tab.transactions) if (time < from) tab.transactions.delete(signature);
}

/** Oldest first. It stops at `from`, however long the history is. */
async function listSince(rpc: Rpc, tag: Address, from: number): Promise<Listed[]> {
  const found: Listed[] = [];
  for (let before: string | undefined; ; ) {
    const page: Listed[] = await historyPage(rpc, tag, { before });
    const recent = page.filter(({ blockTime }) => (blockTime ?? from) >= from);
    found.push(...recent);
    if (recent.length < HISTORY_PAGE) return found.filter(({ err }) => !err).reverse();
    if (before === page.at(-1)?.signature) throw historyMissing(`the whole history of ${tag}`);
    before = page.at(-1)?.signature;
  }
}

async function approversOf(rpc: Rpc, execution: Execution): Promise<Address[]> {
  if (execution.approvers) return execution.approvers;
  const approvers: Address[] = [];
  for await (const { steps } of transactionsFor(rpc, execution.proposal)) {
    for (const step of steps)
      if (step.type === "vote" && step.vote === "approve" && step.proposal === execution.proposal)
        approvers.push(step.member);
  }
  // Nothing is executed without an approval.
  if (approvers.length === 0) throw historyMissing(`the votes on ${execution.proposal}`);
  execution.approvers = approvers;
  return approvers;
}
