import { CAN_VOTE, can, holders, type Multisig } from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import { namingAny } from "../../programs-client/authors.ts";
import { QuorateError } from "../../programs-client/error.ts";
import type { Interest } from "../../programs-client/follower.ts";
import type { HistoryEntry, PastTransaction } from "../../programs-client/history.ts";
import { listedMemos } from "../../programs-client/listing.ts";
import type { Rpc } from "../../programs-client/rpc.ts";
import { type MemoOf, parseMemo } from "../protocol/memos.ts";

/** A `secret` or `revoke` memo that counts, with the transaction that holds it. */
export type SecretRecord = MemoOf<"secret" | "revoke"> & { signature: string; slot: number };

/** Whoever reads a council's secrets tag. */
export interface RecordReader {
  council(): Multisig;
  executor: Address;
  /** The secrets that a record could still change. */
  open(): Promise<{ id: string; service: string; isRecorded: boolean }[]>;
  take(records: SecretRecord[]): void | Promise<void>;
}

/**
 * What a call must wait for on the secrets tag: whatever may name a voter, who can speak by CPI, and whatever is listed
 * with a memo that could change a secret and may name the executor, who pays for the records of former voters too.
 */
export function urgentRecords(reader: RecordReader): Interest {
  return {
    ...allRecords(reader),
    async choose(rpc: Rpc, entries: HistoryEntry[]): Promise<HistoryEntry[]> {
      if (entries.length === 0) return [];
      const council = reader.council();
      const open = await reader.open();
      const couldMatter = (text: string): boolean => {
        const memo = recordMemo(text, council);
        if (memo?.type === "secret") return open.some(({ id, isRecorded }) => id === memo.id && !isRecorded);
        return open.some(({ service }) => service === memo?.service);
      };
      const claiming = entries.filter((entry) => listedMemos(entry).some(couldMatter));
      const chosen = await Promise.all([
        namingAny(rpc, entries, holders(council, CAN_VOTE)),
        namingAny(rpc, claiming, [reader.executor]),
      ]);
      const wanted = new Set(chosen.flat());
      return entries.filter((entry) => wanted.has(entry));
    },
  };
}

/** Every transaction on the secrets tag, whatever other listings say of it. */
export function allRecords(reader: RecordReader): Interest {
  return {
    authors: () => [...holders(reader.council(), CAN_VOTE), reader.executor],
    choose: async (_, entries) => entries,
    async take(transaction) {
      const records = recordsIn(transaction, reader.council(), reader.executor);
      if (records.length > 0) await reader.take(records);
    },
  };
}

/** For a revocation that got as far as the wipe. `details.cause` is the code of what stopped it, if that has one. */
export function notRecorded({ code, message, details }: Partial<QuorateError>): QuorateError {
  return new QuorateError(
    "not_recorded",
    `The secret is wiped, but that is not on chain yet, so another gateway or an old backup may still have it. Revoke it again. ${message}`,
    { ...details, cause: code },
  );
}

function recordsIn(transaction: PastTransaction, council: Multisig, executor: Address): SecretRecord[] {
  const { signature, slot, signers, steps } = transaction;
  // What this executor paid for came from a voter of that day.
  const sponsored = signers.includes(executor);
  return steps.flatMap((step) => {
    if (step.type !== "memo" || !(sponsored || step.signers.some((signer) => can(council, signer, CAN_VOTE))))
      return [];
    const memo = recordMemo(step.text, council);
    if (!memo) return [];
    // Ours always revokes a service's newest secret. An old database holds one that this had replaced.
    return { ...(memo.type === "revoke" && sponsored ? { ...memo, id: null } : memo), signature, slot };
  });
}

function recordMemo(text: string, council: Multisig): MemoOf<"secret" | "revoke"> | undefined {
  const memo = parseMemo(text);
  return (memo?.type === "secret" || memo?.type === "revoke") && memo.council === council.address ? memo : undefined;
}
