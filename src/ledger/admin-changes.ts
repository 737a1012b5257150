import type { Multisig } from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import { hasCode, QuorateError } from "../../programs-client/error.ts";
import {
  type HistoryEntry,
  historyPage,
  readTransaction,
  type Step,
  signaturesFor,
  transactionsFor,
} from "../../programs-client/history.ts";
import { type Position, transactionAddress } from "../../programs-client/pda.ts";
import { SYSTEM_PROGRAM } from "../../programs-client/programs.ts";
import type { Rpc } from "../../programs-client/rpc.ts";

// An admin's change sets the stale index to the council's transaction index. With no council transaction since the
// last change, that is where it stands already, and only history shows that anything happened.

type Moment = Pick<HistoryEntry, "signature" | "slot">;

interface AdminChange extends Moment {
  /** Who was the admin after it. */
  admin: Address | null;
}

/** What one connection has learnt of one council. */
interface Knowledge {
  admin: Address;
  /** By address, oldest first. The last entry is the cursor. */
  histories: Map<Address, Moment[]>;
  /** By signature, `undefined` for a transaction that is no change. */
  changes: Map<string, AdminChange | undefined>;
  births: Map<Address, Moment>;
}

/** How many of the admin's transactions from before a request are read in search of its last change. */
const LOOK_BACK = 25;
const KEPT_BIRTHS = 10_000;
const CHANGES = ["addMember", "removeMember", "setThreshold", "setTimeLock", "setAdmin"];

const knowledge = new WeakMap<Rpc, Map<Address, Knowledge>>();

/**
 * Whether an admin has changed the council since the proposal at `position` was made. It asks the node nothing about a
 * council that this connection has never seen with an admin. Throws `not_on_chain` if the node cannot tell.
 */
export async function changedByAdmin(rpc: Rpc, council: Multisig, position: Position): Promise<boolean> {
  const known = knowledgeOf(rpc, council);
  // A request needs a policy, and so a council transaction: any change after one leaves the stale index above zero.
  if (!known || council.staleIndex === 0) return false;
  try {
    // A node that has the proposal's creation has all that came later.
    const birth = await birthOf(rpc, known, position);
    const last = await lastChange(rpc, known, council.address, known.admin, birth, LOOK_BACK);
    if (last && (await isAfter(rpc, council.address, last, birth))) return true;
    if (last && last.admin === council.configAuthority) return false;
    // The office was handed over, which need not show in the new admin's history.
    const any = await lastChange(rpc, known, council.address, council.address, birth, 0);
    return any !== undefined && (await isAfter(rpc, council.address, any, birth));
  } catch (error) {
    throw hasCode(error, "history_missing") ? cannotTell() : error;
  }
}

function knowledgeOf(rpc: Rpc, { address, configAuthority }: Multisig): Knowledge | undefined {
  const councils = knowledge.get(rpc) ?? new Map<Address, Knowledge>();
  if (!configAuthority) return councils.get(address);
  const known = councils.get(address) ?? { histories: new Map(), changes: new Map(), births: new Map() };
  knowledge.set(rpc, councils.set(address, { ...known, admin: configAuthority }));
  return councils.get(address);
}

async function birthOf(rpc: Rpc, { births }: Knowledge, position: Position): Promise<Moment> {
  const address = transactionAddress(position);
  const known = births.get(address);
  if (known) return known;
  for await (const { signature, slot, steps } of transactionsFor(rpc, address)) {
    if (!steps.some((step) => step.type === "createTransaction" && step.transaction === address)) continue;
    if (births.size >= KEPT_BIRTHS) births.clear();
    births.set(address, { signature, slot });
    return { signature, slot };
  }
  throw cannotTell();
}

/** The newest change in the history of `address`, back to `birth` and `lookBack` transactions beyond. */
async function lastChange(
  rpc: Rpc,
  { histories, changes }: Knowledge,
  council: Address,
  address: Address,
  birth: Moment,
  lookBack: number,
): Promise<AdminChange | undefined> {
  const earlier = histories.get(address) ?? [];
  const news = await signaturesFor(rpc, address, earlier.at(-1)?.signature);
  const fresh = new Set(news.map(({ signature }) => signature));
  const history = [...earlier.filter(({ signature }) => !fresh.has(signature)), ...news];
  histories.set(address, history);
  let beyond = 0;
  for (const { signature, slot } of [...history].reverse()) {
    if (slot < birth.slot && ++beyond > lookBack) break;
    if (!changes.has(signature)) {
      const admin = adminAfter((await readTransaction(rpc, signature))?.steps ?? [], council);
      changes.set(signature, admin === undefined ? undefined : { signature, slot, admin });
    }
    if (changes.get(signature)) return changes.get(signature);
  }
  return undefined;
}

/** `undefined` if the steps change nothing that supersedes a request. */
function adminAfter(steps: Step[], council: Address): Address | null | undefined {
  const last = steps
    .filter((step) => step.type === "configure" && step.multisig === council && CHANGES.includes(step.action.kind))
    .at(-1);
  if (last?.type !== "configure") return undefined;
  if (last.action.kind !== "setAdmin") return last.authority;
  return last.action.address === SYSTEM_PROGRAM ? null : last.action.address;
}

/** Within one slot the council's history gives the order. A change that it does not show to be earlier is later. */
async function isAfter(rpc: Rpc, council: Address, change: Moment, birth: Moment): Promise<boolean> {
  if (change.slot !== birth.slot) return change.slot > birth.slot;
  const before = await historyPage(rpc, council, { before: birth.signature });
  return !before.some(({ signature }) => signature === change.signature);
}

function cannotTell(): QuorateError {
  return new QuorateError(
    "not_on_chain",
    "The RPC node lacks the history that shows whether the admin has changed the council. Try again, or use a node that keeps full history.",
  );
}
