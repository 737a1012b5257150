import type { Multisig } from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import { namingAny } from "../../programs-client/authors.ts";
import { Follower, type Progress } from "../../programs-client/follower.ts";
import { historyMissing, type PastTransaction, readEach } from "../../programs-client/history.ts";
import { patiently } from "../../programs-client/late-history.ts";
import { oldestFirst } from "../../programs-client/listing.ts";
import type { Rpc } from "../../programs-client/rpc.ts";
import type { Hash } from "../protocol/hash.ts";
import { isExecutor } from "../protocol/lane.ts";
import { parseMemo } from "../protocol/memos.ts";
import { PERIODS } from "../protocol/policy/allowance.ts";
import type { Draw } from "../protocol/policy/allowance-match.ts";
import { allowanceIn } from "../protocol/request-message.ts";
import { countedAgainst, type Spend } from "../protocol/spending.ts";
import { allowanceTag } from "../protocol/tags.ts";

type Named = Omit<Draw, "amount">;

/** What one connection has read of one allowance's tag. It keeps nothing that a stranger wrote. */
interface Tab {
  /** All that decides whose claims count. When it changes, the tag is read afresh. */
  basis: string;
  /** It holds every claim from this time on. */
  from: number;
  /** By the signature of their transaction. */
  spends: Map<string, Spend[]>;
  follower: Follower;
}

/** Kept beyond a period, for a claim that is judged a while after it was made. */
const MARGIN = 3600;

const tabs = new WeakMap<Rpc, Map<Address, Tab>>();

/** The claims under an allowance's name in the period that ends at `end`, and any since. Each is read once. */
export async function readSpends(rpc: Rpc, council: Multisig, allowance: Named, end: number): Promise<Spend[]> {
  const start = end - PERIODS[allowance.terms.per];
  const tab = tabOf(rpc, council, allowance, start);
  await tab.follower.look();
  // A caller with a later period may have let the start of this one go meanwhile.
  if (start < tab.from) return readSpends(rpc, council, allowance, end);
  return [...tab.spends.values()].flat().filter(({ time }) => time > start);
}

/** Does at low priority the reading that `readSpends` would have to do now. */
export function catchUpOnSpends(rpc: Rpc, council: Multisig, allowance: Named, now: number): Promise<Progress> {
  return tabOf(rpc, council, allowance, now - PERIODS[allowance.terms.per]).follower.catchUp();
}

/**
 * The claims that count against a finalized one. Throws `history_missing` unless the tag lists that one too, which
 * shows that history has come as far as all that precedes it.
 */
export async function spendsBefore(
  rpc: Rpc,
  council: Multisig,
  draw: Draw,
  own: { hash: Hash; signature: string; time: number },
): Promise<Spend[]> {
  const ownIn = (spends: Spend[]): Spend | undefined =>
    spends.find(({ hash, signature }) => hash === own.hash && signature === own.signature);
  const spends = await patiently(rpc, () => readSpends(rpc, council, draw, own.time), ownIn);
  const listed = ownIn(spends);
  if (!listed) throw historyMissing(`this claim in the history of the allowance ${draw.name}`);
  return countedAgainst(spends, listed, draw.terms);
}

function tabOf(rpc: Rpc, council: Multisig, allowance: Named, start: number): Tab {
  const tag = allowanceTag(council.address, allowance.name);
  const known = tabs.get(rpc) ?? new Map<Address, Tab>();
  const executors = council.members.map(({ address }) => address).filter((address) => isExecutor(council, address));
  const basis = [allowance.terms.member, mayHaveFormerExecutors(council), ...executors].join();
  const kept = known.get(tag);
  if (kept?.basis === basis && kept.from <= start) {
    kept.from = Math.max(kept.from, start - MARGIN);
    for (const [signature, [first]] of kept.spends) if ((first?.time ?? 0) < kept.from) kept.spends.delete(signature);
    return kept;
  }
  const follower = new Follower(rpc, tag, {
    // A former executor's claim need name nobody whom we know, and then no listing proves anything.
    authors: () => (mayHaveFormerExecutors(council) ? undefined : executors),
    within: ({ blockTime }) => (blockTime ?? tab.from) >= tab.from,
    async take(transaction, rpc) {
      const spends = await spendsIn(rpc, transaction, council, allowance);
      if (spends.length > 0) tab.spends.set(transaction.signature, spends);
    },
  });
  const tab: Tab = { basis, from: start - MARGIN, spends: new Map(), follower };
  tabs.set(rpc, known.set(tag, tab));
  return tab;
}

/** A claim needs a policy, and so a council transaction: any change of members after one raises the stale index. */
function mayHaveFormerExecutors({ staleIndex }: Multisig): boolean {
  return staleIndex > 0;
}

async function spendsIn(
  rpc: Rpc,
  { signature, slot, time, steps }: PastTransaction,
  council: Multisig,
  { name, terms }: Named,
): Promise<Spend[]> {
  const spends: Spend[] = [];
  for (const [at, step] of steps.entries()) {
    const next = steps[at + 1];
    const memo = step.type === "execute" && next?.type === "memo" ? parseMemo(next.text) : undefined;
    if (step.type !== "execute" || memo?.type !== "request") continue;
    if (memo.council !== council.address || allowanceIn(memo.summary) !== name) continue;
    // Anyone can name the tag. The member's approval tells a former executor's claim from a stranger's.
    const counts =
      isExecutor(council, step.member) ||
      (mayHaveFormerExecutors(council) && (await isApprovedBy(rpc, step.proposal, terms.member)));
    if (counts) spends.push({ hash: memo.hash, signature, slot, time });
  }
  return spends;
}

async function isApprovedBy(rpc: Rpc, proposal: Address, member: Address): Promise<boolean> {
  // Nothing is executed without an approval, so the node must show one, or list something that could be another's.
  let isWhole = false;
  for await (const page of oldestFirst(rpc, proposal)) {
    let unread = page.filter(({ err }) => !err).length;
    for await (const { steps } of readEach(rpc, await namingAny(rpc, page, [member]), [member])) {
      unread--;
      for (const step of steps) {
        if (step.type !== "vote" || step.vote !== "approve" || step.proposal !== proposal) continue;
        if (step.member === member) return true;
        isWhole = true;
      }
    }
    isWhole ||= unread > 0;
  }
  if (isWhole) return false;
  throw historyMissing(`the votes on ${proposal}`);
}
