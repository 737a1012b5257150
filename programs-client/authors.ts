import type { Address } from "./address.ts";
import { hasCode } from "./error.ts";
import { LATE_SLOTS, untilConfirmed } from "./late-history.ts";
import { HISTORY_PAGE, type HistoryEntry, historyPage } from "./listing.ts";
import type { Rpc } from "./rpc.ts";

// A listing proves two things about an entry: that it failed, and, by its absence from another address's listing, that
// it does not name that address. Whoever signs, as a key or by CPI, is named. A listed memo proves nothing, since one
// that was written by CPI is not listed.

/** So many transactions, and one more for each author, are read sooner than the authors are listed. */
const FEW = 8;
/** One page of an author's listing is worth this many transactions that need not be read. */
const READS_PER_PAGE = 4;
const MOST_PAGES = 25;

/** What one author's listing shows. It is whole from slot `from` to slot `to`. */
interface Evidence {
  named: Set<string>;
  from: number;
  to: number;
}

/**
 * The entries, given oldest first, that succeeded and may name one of `authors`. An entry is left out only on proof,
 * so the answer may hold others too. With `insist`, it looks for proof even where reading would be cheaper.
 */
export async function namingAny(
  rpc: Rpc,
  listed: readonly HistoryEntry[],
  authors: readonly Address[],
  insist = false,
): Promise<HistoryEntry[]> {
  const keys = [...new Set(authors)];
  const few = insist ? 0 : FEW + keys.length;
  const sift = async (entries: HistoryEntry[]): Promise<{ kept: HistoryEntry[]; early: HistoryEntry[] }> => {
    if (entries.length <= few) return { kept: entries, early: [] };
    const worth = Math.ceil(entries.length / READS_PER_PAGE / keys.length);
    const pages = insist ? MOST_PAGES : Math.min(worth, MOST_PAGES);
    const all = await Promise.all(keys.map((author) => evidenceOf(rpc, author, entries, pages, !insist)));
    const stays = ({ signature, slot }: HistoryEntry): boolean =>
      all.some(({ named, from }) => named.has(signature) || slot < from);
    const isEarly = ({ slot }: HistoryEntry): boolean => all.some(({ to }) => slot > to);
    const kept = entries.filter((entry) => stays(entry) || isEarly(entry));
    return { kept, early: kept.filter((entry) => !stays(entry)) };
  };
  const { kept, early } = await sift(listed.filter(({ err }) => !err));
  if (early.length <= few) return kept;
  // Another node may have answered for the author, and be later with its history. Waiting costs less than reading.
  await untilConfirmed(rpc, Math.max(...early.map(({ slot }) => slot)) + LATE_SLOTS);
  const cleared = new Set(early);
  for (const entry of (await sift(early)).kept) cleared.delete(entry);
  return kept.filter((entry) => !cleared.has(entry));
}

/** With `mayLeap`, what a busy author did after the entries is not listed, at the price of keeping the newest entry. */
async function evidenceOf(
  rpc: Rpc,
  author: Address,
  entries: HistoryEntry[],
  pages: number,
  mayLeap: boolean,
): Promise<Evidence> {
  const evidence = { named: new Set<string>(), from: Number.POSITIVE_INFINITY, to: rpc.confirmedSlot - LATE_SLOTS };
  const [oldest, newest] = [entries[0], entries.at(-1)];
  if (!oldest || !newest) return evidence;
  const wanted = new Set(entries.map(({ signature }) => signature));
  for (let listed = 0, before: string | undefined; listed < pages; listed++) {
    const page = await historyPage(rpc, author, { before }).catch((error: unknown) =>
      hasCode(error, "rpc_refused") ? undefined : Promise.reject(error),
    );
    // Older nodes answer a `before` that they do not know with an empty page.
    if (!page || (before && page.length === 0)) break;
    for (const { signature } of page) if (wanted.has(signature)) evidence.named.add(signature);
    // A node that lists a slot has the slots before it.
    if (!before) evidence.to = Math.max(evidence.to, (page[0]?.slot ?? 0) - 1);
    const last = page.at(-1);
    if (!last || page.length < HISTORY_PAGE || last.slot < oldest.slot) return { ...evidence, from: 0 };
    evidence.from = last.slot + 1;
    const leaps = mayLeap && !before && last.slot > newest.slot;
    if (leaps) evidence.named.add(newest.signature);
    before = leaps ? newest.signature : last.signature;
  }
  return evidence;
}
