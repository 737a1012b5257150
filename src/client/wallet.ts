import { signAsync } from "@noble/ed25519";
import { concatBytes, hexToBytes } from "@noble/hashes/utils.js";
import type { PublicKey, VersionedTransaction } from "@solana/web3.js";
import { type Address, toAddress } from "../../programs-client/address.ts";
import { QuorateError } from "../../programs-client/error.ts";
import { addSignatures } from "../../programs-client/transaction.ts";

/** What browser wallets and wallet adapters offer. */
export interface WalletSigner {
  publicKey: Pick<PublicKey, "toBase58">;
  signMessage(message: Uint8Array): Promise<Uint8Array | { signature: Uint8Array }>;
  signTransaction(transaction: VersionedTransaction): Promise<VersionedTransaction>;
}

/** A web3.js `Keypair`, an Ed25519 `CryptoKeyPair`, or a wallet. */
export type Signer = { secretKey: Uint8Array } | CryptoKeyPair | WalletSigner;

export interface Wallet {
  address: Address;
  signMessage(message: Uint8Array): Promise<Uint8Array>;
  /** Signs a transaction's message as it is. Only a bare key can: without it, a person may be asked each time. */
  signBytes?(message: Uint8Array): Promise<Uint8Array>;
  signTransaction(transaction: VersionedTransaction): Promise<VersionedTransaction>;
}

/** What turns a 32-byte seed into a PKCS #8 key (RFC 8410). */
const PKCS8_PREFIX = hexToBytes("302e020100300506032b657004220420");

export async function toWallet(signer: Signer): Promise<Wallet> {
  if (typeof signer !== "object" || signer === null) throw invalidSigner();
  if ("secretKey" in signer && signer.secretKey?.length === 64) {
    // A key file, once parsed, is a plain array.
    const secretKey = Uint8Array.from(signer.secretKey);
    const seed = secretKey.slice(0, 32);
    const pkcs8 = new Uint8Array(concatBytes(PKCS8_PREFIX, seed));
    // WebCrypto is many times quicker, where it has Ed25519.
    const key = await globalThis.crypto.subtle
      ?.importKey("pkcs8", pkcs8, "Ed25519", false, ["sign"])
      .catch(() => undefined);
    return keyWallet(toAddress(secretKey.slice(32)), key ? webCryptoSign(key) : (message) => signAsync(message, seed));
  }
  if ("privateKey" in signer) {
    const address = toAddress(new Uint8Array(await crypto.subtle.exportKey("raw", signer.publicKey)));
    return keyWallet(address, webCryptoSign(signer.privateKey));
  }
  if (!("signTransaction" in signer && "signMessage" in signer && signer.publicKey)) throw invalidSigner();
  return {
    address: signer.publicKey.toBase58(),
    signMessage: async (message) => {
      const signed = await signer.signMessage(message);
      return "signature" in signed ? signed.signature : signed;
    },
    signTransaction: (transaction) => signer.signTransaction(transaction),
  };
}

function webCryptoSign(key: CryptoKey): Wallet["signMessage"] {
  return async (message) => new Uint8Array(await crypto.subtle.sign("Ed25519", key, new Uint8Array(message)));
}

export function keyWallet(address: Address, sign: Wallet["signMessage"]): Wallet {
  return {
    address,
    signMessage: sign,
    signBytes: sign,
    async signTransaction(transaction) {
      await addSignatures(transaction, [{ address, sign }]);
      return transaction;
    },
  };
}

function invalidSigner(): QuorateError {
  return new QuorateError(
    "invalid_signer",
    "Give a Keypair, a CryptoKeyPair, or a connected wallet with publicKey, signMessage and signTransaction.",
  );
}
