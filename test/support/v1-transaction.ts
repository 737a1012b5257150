import { createPrivateKey, sign } from "node:crypto";
import { base58 } from "@scure/base";
import { TransactionMessage } from "@solana/web3.js";

/** A version 1 transaction gets no compute units and loads no accounts unless it asks. */
const GENEROUS = { computeUnitLimit: 1_400_000, loadedAccountsDataSizeLimit: 64 * 1024 * 1024 };
const SETTINGS = [
  ["priorityFee", 0b11, 8],
  ["computeUnitLimit", 0b100, 4],
  ["loadedAccountsDataSizeLimit", 0b1000, 4],
  ["heapSize", 0b10000, 4],
];

function little(value, size) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes.subarray(0, size);
}

function signWith({ secretKey }, message) {
  const [d, x] = [0, 32].map((at) => Buffer.from(secretKey.subarray(at, at + 32)).toString("base64url"));
  return sign(null, message, createPrivateKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", d, x } }));
}

/**
 * A signed version 1 transaction (SIMD-0385), which web3.js reads but cannot write. `payer` and `signers` are
 * Keypairs. A `null` in `config` leaves that setting out. Send `wire` with `{encoding: "base64"}`.
 */
export function v1Transaction({ payer, blockhash, instructions, signers = [], config = {} }) {
  const draft = new TransactionMessage({ payerKey: payer.publicKey, recentBlockhash: blockhash, instructions });
  const { header, staticAccountKeys: keys, compiledInstructions: calls } = draft.compileToV0Message();
  const values = { ...GENEROUS, ...config };
  const settings = SETTINGS.filter(([name]) => (values[name] ?? null) !== null);
  const mask = settings.reduce((all, [, bits]) => all | bits, 0);
  const message = Buffer.concat([
    Buffer.of(0x81, header.numRequiredSignatures, header.numReadonlySignedAccounts, header.numReadonlyUnsignedAccounts),
    little(mask, 4),
    base58.decode(blockhash),
    Buffer.of(calls.length, keys.length),
    ...keys.map((key) => key.toBytes()),
    ...settings.map(([name, , size]) => little(values[name], size)),
    ...calls.flatMap(({ programIdIndex, accountKeyIndexes, data }) => [
      Buffer.of(programIdIndex, accountKeyIndexes.length),
      little(data.length, 2),
    ]),
    ...calls.flatMap(({ accountKeyIndexes, data }) => [Buffer.from(accountKeyIndexes), data]),
  ]);
  const signatures = keys.slice(0, header.numRequiredSignatures).map((key) => {
    const signer = [payer, ...signers].find(({ publicKey }) => publicKey.equals(key));
    if (!signer) throw new Error(`${key} must sign. Add it to \`signers\`.`);
    return signWith(signer, message);
  });
  const bytes = Buffer.concat([message, ...signatures]);
  return { bytes, wire: bytes.toString("base64"), signature: base58.encode(signatures[0]) };
}
