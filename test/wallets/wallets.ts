import { getOffchainMessageV0Encoder, getOffchainMessageV1Encoder } from "@solana/offchain-messages";
import {
  ComputeBudgetProgram,
  Keypair,
  PublicKey,
  TransactionInstruction,
  TransactionMessage,
  VersionedTransaction,
} from "@solana/web3.js";
import nacl from "tweetnacl";

// Wallets as awkward as the real ones are reported to be. None of this shares code with what it tests.

export const LIGHTHOUSE = new PublicKey("L2TExMFKdjpN9kozasaurPirfHy9P8sbXoAN1qA3S95");

/** A Lighthouse instruction of `bytes` bytes, whose first says what it does. */
export function guard(target, kind = 6, bytes = 17) {
  const keys = [target].flat().map((pubkey) => ({ pubkey, isSigner: false, isWritable: false }));
  return new TransactionInstruction({ programId: LIGHTHOUSE, keys, data: Buffer.alloc(bytes, 1).fill(kind, 0, 1) });
}

export const isBudget = ({ programId }) => programId.equals(ComputeBudgetProgram.programId);

/**
 * Three guards behind the budget and one at the end, of the sizes seen from Phantom. Two name the fee payer, and one an
 * account that the transaction does not have, unless `other` is given.
 */
export function likePhantom(instructions, { payer, member, other = Keypair.generate().publicKey }) {
  const [budget, rest] = [instructions.filter(isBudget), instructions.filter((one) => !isBudget(one))];
  const before = [guard(payer, 6, 17), guard(member, 6, 52), guard(other, 5, 16)];
  return [...budget, ...before, ...rest, guard(payer, 10, 27)];
}

/** Adds `more` to the compute limit, and keeps the instruction's accounts. */
export function raiseLimit(instructions, more) {
  for (const { data } of instructions.filter((one) => isBudget(one) && one.data[0] === 2))
    data.writeUInt32LE(data.readUInt32LE(1) + more, 1);
  return instructions;
}

const DOMAIN = Buffer.from("\xffsolana offchain", "latin1");
const length16 = ({ length }) => Buffer.of(length & 255, length >> 8);

function fullHeader(text, address, format, applicationDomain = PublicKey.default.toBase58()) {
  const message = { version: 0, applicationDomain, requiredSignatories: [{ address }] };
  const bytes = Buffer.from(
    getOffchainMessageV0Encoder().encode({ ...message, content: { format: 1, text: `${text}` } }),
  );
  // The library takes a line feed for UTF-8, and newer Ledger apps for ASCII.
  return bytes.fill(format, 49, 50);
}

/** The ways in which a wallet wraps a text before it is signed. */
export const ENVELOPES = {
  "the Solana CLI's short header": (text) => Buffer.concat([DOMAIN, Buffer.of(0, 1), length16(text), text]),
  "a short header that calls it ASCII": (text) => Buffer.concat([DOMAIN, Buffer.of(0, 0), length16(text), text]),
  "version 0 in UTF-8": (text, address) => fullHeader(text, address, 1),
  "version 0 in ASCII": (text, address) => fullHeader(text, address, 0),
  "version 1": (text, address) =>
    Buffer.from(
      getOffchainMessageV1Encoder().encode({ version: 1, requiredSignatories: [{ address }], content: `${text}` }),
    ),
};

export const withApplicationDomain = (text, address) =>
  fullHeader(text, address, 0, Keypair.generate().publicKey.toBase58());

/**
 * A wallet that takes a transaction apart, lets `edit` change its instructions, and compiles it anew. `think` runs
 * while a prompt is open. `wrap` is its envelope for text, and `answer` shapes what `signMessage` gives back.
 */
export function mockWallet(keypair, options = {}) {
  const { edit = (same) => same, version = "legacy", think = () => {}, wrap = (same) => same } = options;
  const { answer = ({ signature }) => signature } = options;
  const wallet = {
    publicKey: keypair.publicKey,
    /** What it has signed. */
    transactions: [],
    messages: [],
    async signMessage(message) {
      const signedMessage = wrap(Buffer.from(message), keypair.publicKey.toBase58());
      await think("message", wallet.messages.push(signedMessage));
      return answer({ signedMessage, signature: nacl.sign.detached(signedMessage, keypair.secretKey) });
    },
    async signTransaction(given) {
      const message = TransactionMessage.decompile(VersionedTransaction.deserialize(given.serialize()).message);
      const prompt = wallet.transactions.length + 1;
      message.instructions = edit(message.instructions, {
        payer: message.payerKey,
        member: keypair.publicKey,
        prompt,
        message,
      });
      const signed = new VersionedTransaction(
        version === 0 ? message.compileToV0Message() : message.compileToLegacyMessage(),
      );
      signed.sign([keypair]);
      await think("transaction", wallet.transactions.push(signed));
      return signed;
    },
  };
  return wallet;
}

/** A wallet that cannot pass a message to its device. */
export const withoutMessages = ({ signMessage: _, ...wallet }) => wallet;

export const guardsIn = ({ message }) =>
  message.compiledInstructions.filter((one) => message.staticAccountKeys[one.programIdIndex].equals(LIGHTHOUSE)).length;
