import { VersionedTransaction } from "@solana/web3.js";
import nacl from "tweetnacl";

/** Runs in the page, and announces a wallet by the Wallet Standard's two events. */
function announce({ address, publicKey }) {
  const chains = ["solana:localnet"];
  const account = { address, publicKey: Uint8Array.from(publicKey), chains, features: [] };
  const ask = async (what, bytes) => Uint8Array.from(await window.askTestWallet(what, [...bytes]));
  const wallet = {
    version: "1.0.0",
    name: "Test Wallet",
    icon: `data:image/svg+xml;base64,${btoa('<svg xmlns="http://www.w3.org/2000/svg"/>')}`,
    chains,
    accounts: [],
    features: {
      "standard:connect": { version: "1.0.0", connect: async () => ({ accounts: [account] }) },
      "solana:signMessage": {
        version: "1.0.0",
        signMessage: async ({ message }) => [{ signedMessage: message, signature: await ask("message", message) }],
      },
      "solana:signTransaction": {
        version: "1.0.0",
        supportedTransactionVersions: ["legacy", 0],
        signTransaction: async ({ transaction }) => [{ signedTransaction: await ask("transaction", transaction) }],
      },
    },
  };
  const offer = ({ register }) => register(wallet);
  addEventListener("wallet-standard:app-ready", ({ detail }) => offer(detail));
  dispatchEvent(new CustomEvent("wallet-standard:register-wallet", { detail: offer }));
}

/** Gives a page a Wallet Standard wallet whose key stays in this process. The result counts what it has signed. */
export async function installWallet(page, keypair) {
  const signed = { message: 0, transaction: 0 };
  await page.exposeFunction("askTestWallet", (what, numbers) => {
    signed[what]++;
    const bytes = Uint8Array.from(numbers);
    if (what === "message") return [...nacl.sign.detached(bytes, keypair.secretKey)];
    const transaction = VersionedTransaction.deserialize(bytes);
    transaction.sign([keypair]);
    return [...transaction.serialize()];
  });
  const { publicKey } = keypair;
  await page.addInitScript(announce, { address: publicKey.toBase58(), publicKey: [...publicKey.toBytes()] });
  return signed;
}
