import type { SolanaSignMessageFeature, SolanaSignTransactionFeature } from "@solana/wallet-standard-features";
import { VersionedTransaction } from "@solana/web3.js";
import { getWallets } from "@wallet-standard/app";
import type { IdentifierString, Wallet, WalletWithFeatures } from "@wallet-standard/base";
import type { StandardConnectFeature } from "@wallet-standard/features";
import { useEffect, useState } from "preact/hooks";
import { QuorateError } from "../../programs-client/error.ts";
import type { WalletSigner } from "../client/wallet.ts";

export type SolanaWallet = WalletWithFeatures<
  StandardConnectFeature & SolanaSignMessageFeature & SolanaSignTransactionFeature
>;

function canVote(wallet: Wallet): wallet is SolanaWallet {
  return ["standard:connect", "solana:signMessage", "solana:signTransaction"].every((name) => name in wallet.features);
}

/** The browser's wallets, including those that announce themselves late. */
export function useWallets(): SolanaWallet[] {
  const [wallets, setWallets] = useState<readonly Wallet[]>([]);
  useEffect(() => {
    const { get, on } = getWallets();
    const update = (): void => setWallets(get());
    const stops = [on("register", update), on("unregister", update)];
    update();
    return () => {
      for (const stop of stops) stop();
    };
  }, []);
  return wallets.filter(canVote);
}

/** `cluster` is the explorer's name for it, such as "Solana devnet". */
export async function connectWallet({ name, features }: SolanaWallet, cluster: string): Promise<WalletSigner> {
  const refusal = (what: string): QuorateError =>
    new QuorateError("wallet_refused", `${name} gave no ${what}. Unlock it and try again.`);
  const { accounts } = await features["standard:connect"].connect();
  const account = accounts.find(({ chains }) => chains.some((chain) => chain.startsWith("solana:")));
  if (!account) throw refusal("Solana account");
  const wanted: IdentifierString = `solana:${/^Solana (\w+)$/.exec(cluster)?.[1] ?? "localnet"}`;
  const chain = account.chains.includes(wanted) ? wanted : undefined;
  return {
    publicKey: { toBase58: () => account.address },
    async signMessage(message) {
      const [signed] = await features["solana:signMessage"].signMessage({ account, message });
      if (!signed) throw refusal("signature");
      return signed.signature;
    },
    async signTransaction(unsigned) {
      const input = { account, chain, transaction: unsigned.serialize() };
      const [signed] = await features["solana:signTransaction"].signTransaction(input);
      if (!signed) throw refusal("signature");
      return VersionedTransaction.deserialize(signed.signedTransaction);
    },
  };
}
