import * as squads from "@sqds/multisig";
import { Buffer } from "buffer";
import type { MultisigTerms } from "./accounts.ts";
import { type Address, toAddress } from "./address.ts";
import { type ConfigAction, fromSdkAction } from "./config-actions.ts";
import type { Vote } from "./instructions.ts";
import { decodeVaultMessage, type VaultMessage } from "./vault-message.ts";

type Content =
  | { kind: "vault"; vaultIndex: number; ephemeralSigners: number; message: VaultMessage }
  | { kind: "config"; actions: ConfigAction[] };

export type AdminAction = ConfigAction | { kind: "setAdmin"; address: Address };

/** A Squads instruction that ran. `transaction` and `proposal` are the addresses of those accounts. */
export type SquadsStep = { multisig: Address } & (
  | { type: "createMultisig"; terms: MultisigTerms }
  | { type: "createTransaction"; transaction: Address; creator: Address; content: Content }
  /** A message too long for one transaction is written to a buffer in parts, and the transaction made from that. */
  | { type: "writeBuffer"; buffer: Address; first: boolean; bytes: Buffer }
  | {
      type: "createFromBuffer";
      transaction: Address;
      creator: Address;
      buffer: Address;
      vaultIndex: number;
      ephemeralSigners: number;
    }
  | { type: "createBatch" }
  | { type: "createProposal"; proposal: Address; index: number }
  | { type: "vote"; proposal: Address; member: Address; vote: Vote }
  | { type: "execute"; proposal: Address; transaction: Address; member: Address }
  | { type: "close"; proposal: Address }
  /** What the config authority did at once, without a vote. */
  | { type: "configure"; authority: Address; action: AdminAction }
);

type Decoder = (data: Buffer, account: (at: number) => Address) => SquadsStep;

const g = squads.generated;

function vote(kind: Vote): Decoder {
  return (_, at) => ({ type: "vote", multisig: at(0), member: at(1), proposal: at(2), vote: kind });
}

const close: Decoder = (_, at) => ({ type: "close", multisig: at(0), proposal: at(1) });

function configure(read: (data: Buffer, account: (at: number) => Address) => AdminAction): Decoder {
  return (data, at) => ({ type: "configure", multisig: at(0), authority: at(1), action: read(data, at) });
}

const ADMIN_DECODERS: [number[], Decoder][] = [
  [
    g.multisigAddMemberInstructionDiscriminator,
    configure((data) => fromSdkAction({ __kind: "AddMember", ...g.multisigAddMemberStruct.deserialize(data)[0].args })),
  ],
  [
    g.multisigRemoveMemberInstructionDiscriminator,
    configure((data) => ({ kind: "removeMember", address: toAddress(data.subarray(8, 40)) })),
  ],
  [
    g.multisigChangeThresholdInstructionDiscriminator,
    configure((data) => ({ kind: "setThreshold", threshold: data.readUInt16LE(8) })),
  ],
  [
    g.multisigSetTimeLockInstructionDiscriminator,
    configure((data) => ({ kind: "setTimeLock", timeLock: data.readUInt32LE(8) })),
  ],
  [
    g.multisigSetConfigAuthorityInstructionDiscriminator,
    configure((data) => ({ kind: "setAdmin", address: toAddress(data.subarray(8, 40)) })),
  ],
  [
    g.multisigSetRentCollectorInstructionDiscriminator,
    configure((data) => ({ kind: "setRentCollector", address: data[8] ? toAddress(data.subarray(9, 41)) : null })),
  ],
  [
    g.multisigAddSpendingLimitInstructionDiscriminator,
    configure((data) =>
      fromSdkAction({ __kind: "AddSpendingLimit", ...g.multisigAddSpendingLimitStruct.deserialize(data)[0].args }),
    ),
  ],
  [
    g.multisigRemoveSpendingLimitInstructionDiscriminator,
    configure((_, at) => ({ kind: "removeSpendingLimit", address: at(2) })),
  ],
];

/** The SDK no longer describes `multisig_create`, with which the oldest multisigs were made. */
const firstCreate: Decoder = (data, at) => {
  const configAuthority = data[8] ? toAddress(data.subarray(9, 41)) : null;
  const args = data.subarray(configAuthority ? 41 : 9);
  const members = Array.from({ length: args.readUInt32LE(2) }, (_, seat) => {
    const member = args.subarray(6 + 33 * seat);
    return { address: toAddress(member.subarray(0, 32)), permissions: member.readUInt8(32) };
  });
  const timeLock = args.readUInt32LE(6 + 33 * members.length);
  return {
    type: "createMultisig",
    multisig: at(0),
    terms: { threshold: args.readUInt16LE(0), timeLock, members, configAuthority },
  };
};

function writeBuffer(first: boolean, read: (data: Buffer) => Uint8Array): Decoder {
  return (data, at) => ({ type: "writeBuffer", multisig: at(0), buffer: at(1), first, bytes: Buffer.from(read(data)) });
}

const DECODERS: [number[], Decoder][] = [
  [g.multisigCreateInstructionDiscriminator, firstCreate],
  [g.batchCreateInstructionDiscriminator, (_, at) => ({ type: "createBatch", multisig: at(0) })],
  [
    g.transactionBufferCreateInstructionDiscriminator,
    writeBuffer(true, (data) => g.transactionBufferCreateStruct.deserialize(data)[0].args.buffer),
  ],
  [
    g.transactionBufferExtendInstructionDiscriminator,
    writeBuffer(false, (data) => g.transactionBufferExtendStruct.deserialize(data)[0].args.buffer),
  ],
  [
    g.vaultTransactionCreateFromBufferInstructionDiscriminator,
    (data, at) => {
      const { vaultIndex, ephemeralSigners } = g.vaultTransactionCreateFromBufferStruct.deserialize(data)[0].args;
      const accounts = { multisig: at(0), transaction: at(1), creator: at(2), buffer: at(5) };
      return { type: "createFromBuffer", ...accounts, vaultIndex, ephemeralSigners };
    },
  ],
  [
    g.multisigCreateV2InstructionDiscriminator,
    (data, at) => {
      const { args } = g.multisigCreateV2Struct.deserialize(data)[0];
      const members = args.members.map((m) => ({ address: toAddress(m.key), permissions: m.permissions.mask }));
      const configAuthority = args.configAuthority && toAddress(args.configAuthority);
      const terms = { threshold: args.threshold, timeLock: args.timeLock, members, configAuthority };
      return { type: "createMultisig", multisig: at(2), terms };
    },
  ],
  [
    g.vaultTransactionCreateInstructionDiscriminator,
    (data, at) => {
      const { vaultIndex, ephemeralSigners, transactionMessage } =
        g.vaultTransactionCreateStruct.deserialize(data)[0].args;
      const content: Content = {
        kind: "vault",
        vaultIndex,
        ephemeralSigners,
        message: decodeVaultMessage(transactionMessage),
      };
      return { type: "createTransaction", multisig: at(0), transaction: at(1), creator: at(2), content };
    },
  ],
  [
    g.configTransactionCreateInstructionDiscriminator,
    (data, at) => {
      const actions = g.configTransactionCreateStruct.deserialize(data)[0].args.actions.map(fromSdkAction);
      const content: Content = { kind: "config", actions };
      return { type: "createTransaction", multisig: at(0), transaction: at(1), creator: at(2), content };
    },
  ],
  [
    g.proposalCreateInstructionDiscriminator,
    (data, at) => ({
      type: "createProposal",
      multisig: at(0),
      proposal: at(1),
      index: Number(data.readBigUInt64LE(8)),
    }),
  ],
  [g.proposalApproveInstructionDiscriminator, vote("approve")],
  [g.proposalRejectInstructionDiscriminator, vote("reject")],
  [g.proposalCancelInstructionDiscriminator, vote("cancel")],
  [g.proposalCancelV2InstructionDiscriminator, vote("cancel")],
  [
    g.vaultTransactionExecuteInstructionDiscriminator,
    (_, at) => ({ type: "execute", multisig: at(0), proposal: at(1), transaction: at(2), member: at(3) }),
  ],
  [
    g.configTransactionExecuteInstructionDiscriminator,
    (_, at) => ({ type: "execute", multisig: at(0), member: at(1), proposal: at(2), transaction: at(3) }),
  ],
  [g.vaultTransactionAccountsCloseInstructionDiscriminator, close],
  [g.configTransactionAccountsCloseInstructionDiscriminator, close],
  ...ADMIN_DECODERS,
];

/** Decodes an instruction that the program has accepted, so its data is well formed. */
export function decodeSquadsStep(data: Buffer, accounts: Address[]): SquadsStep | undefined {
  const match = DECODERS.find(([discriminator]) => discriminator.every((byte, at) => data[at] === byte));
  return match?.[1](data, (at) => accounts[at] ?? "");
}
