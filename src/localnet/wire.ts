import { base58 } from "@scure/base";
import type { Address } from "../../programs-client/address.ts";
import { addressAt } from "./addresses.ts";
import { invalidParams } from "./rpc-error.ts";

export const PACKET_SIZE = 1232;

export interface Instruction {
  programIdIndex: number;
  accounts: number[];
  data: Buffer;
}

export interface Message {
  version: "legacy" | 0;
  header: { numRequiredSignatures: number; numReadonlySignedAccounts: number; numReadonlyUnsignedAccounts: number };
  accountKeys: Address[];
  recentBlockhash: string;
  instructions: Instruction[];
  lookups: { accountKey: Address; writableIndexes: number[]; readonlyIndexes: number[] }[];
  bytes: Buffer;
}

export interface Transaction {
  signature: string;
  signatures: Buffer[];
  payer: Address;
  message: Message;
  bytes: Buffer;
}

/** The addresses that a message takes from lookup tables. */
export interface LoadedAddresses {
  writable: Address[];
  readonly: Address[];
}

const undecodable = (why: string): Error => invalidParams(`failed to deserialize the transaction: ${why}`);
const unsanitary = (): Error =>
  invalidParams("invalid transaction: Transaction failed to sanitize accounts offsets correctly");

function reader(bytes: Buffer) {
  let offset = 0;
  const take = (count: number): Buffer => {
    if (offset + count > bytes.length) throw undecodable("io error: failed to fill whole buffer");
    offset += count;
    return bytes.subarray(offset - count, offset);
  };
  const byte = (): number => take(1).readUInt8();
  // A compact-u16. Nothing in a packet is long enough to need its third byte.
  const length = (): number => {
    const low = byte();
    if (low < 0x80) return low;
    const high = byte();
    if (high === 0 || high >= 0x80) throw undecodable("invalid length");
    return (low & 0x7f) | (high << 7);
  };
  const list = <T>(item: () => T): T[] => Array.from({ length: length() }, item);
  return { take, byte, list, blob: (): Buffer => take(length()), rest: (): Buffer => bytes.subarray(offset) };
}

export function decodeMessage(bytes: Buffer): Message {
  const { take, byte, list, blob, rest } = reader(bytes);
  const address = (): Address => addressAt(take(32));
  const first = byte();
  if (first > 0x80) throw undecodable("the local chain takes legacy and version 0 messages only");
  const version = first === 0x80 ? 0 : "legacy";
  const message: Message = {
    version,
    header: {
      numRequiredSignatures: version === 0 ? byte() : first,
      numReadonlySignedAccounts: byte(),
      numReadonlyUnsignedAccounts: byte(),
    },
    accountKeys: list(address),
    recentBlockhash: address(),
    instructions: list(() => ({ programIdIndex: byte(), accounts: [...blob()], data: blob() })),
    lookups:
      version === 0
        ? list(() => ({ accountKey: address(), writableIndexes: [...blob()], readonlyIndexes: [...blob()] }))
        : [],
    bytes: bytes.subarray(0, bytes.length - rest().length),
  };
  if (!isSanitary(message)) throw unsanitary();
  return message;
}

function isSanitary({ header, accountKeys, instructions, lookups }: Message): boolean {
  const loaded = lookups.map((lookup) => lookup.writableIndexes.length + lookup.readonlyIndexes.length);
  const total = loaded.reduce((sum, count) => sum + count, accountKeys.length);
  return (
    header.numReadonlySignedAccounts < header.numRequiredSignatures &&
    header.numRequiredSignatures + header.numReadonlyUnsignedAccounts <= accountKeys.length &&
    total <= 256 &&
    !loaded.includes(0) &&
    instructions.every(
      ({ programIdIndex, accounts }) =>
        programIdIndex > 0 && programIdIndex < accountKeys.length && accounts.every((index) => index < total),
    )
  );
}

export function decodeTransaction(bytes: Buffer): Transaction {
  if (bytes[0] === 0x81) throw undecodable("the local chain takes legacy and version 0 transactions only");
  const { take, list, rest } = reader(bytes);
  const signatures = list(() => take(64));
  const message = decodeMessage(rest());
  const [first] = signatures;
  const [payer] = message.accountKeys;
  if (!first || !payer || signatures.length !== message.header.numRequiredSignatures) throw unsanitary();
  const length = bytes.length - rest().length + message.bytes.length;
  return { signature: base58.encode(first), signatures, payer, message, bytes: bytes.subarray(0, length) };
}

/** Every address of a message, in the order that its instructions index. */
export function allKeys(message: Message, loaded: LoadedAddresses): Address[] {
  return [...message.accountKeys, ...loaded.writable, ...loaded.readonly];
}

export function isWritable({ header, accountKeys }: Message, loaded: LoadedAddresses, index: number): boolean {
  if (index >= accountKeys.length) return index < accountKeys.length + loaded.writable.length;
  return index < header.numRequiredSignatures
    ? index < header.numRequiredSignatures - header.numReadonlySignedAccounts
    : index < accountKeys.length - header.numReadonlyUnsignedAccounts;
}
