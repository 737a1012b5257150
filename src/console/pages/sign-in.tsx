import type { VNode } from "preact";
import { type Identity, useConsole } from "../context.ts";
import type { DemoMember } from "../demo.ts";
import { PasskeySignIn } from "../passkeys/index.tsx";
import { useRoute } from "../router.ts";
import { Avatar, Card, ErrorState, Icon, Loading, Page, Text, useAction } from "../ui/index.ts";
import { connectWallet, useWallets } from "../wallets.ts";

/** Stands in for whatever page the address names, so that a link survives signing in. */
export function SignInPage({ demo }: { demo: DemoMember[] }): VNode {
  const { signIn, gateway, explorer } = useConsole();
  const wallets = useWallets();
  const isLink = useRoute().parts[0] === "requests";
  const { run, busy, error } = useAction(async (identify: () => Promise<Identity>) => signIn(await identify()));
  return (
    <Page
      title={isLink ? "Sign in to see this request" : "Sign in"}
      lead="Your council holds keys that nobody can use alone. Signing in approves nothing."
    >
      <ErrorState error={error} />
      {demo.length > 0 && (
        <Card title="Demo members">
          <div class="choices two">
            {demo.map(({ name, address, keypair }) => (
              <button key={name} type="button" class="choice" onClick={() => run(async () => ({ signer: keypair }))}>
                <Avatar address={address} />
                {name}
              </button>
            ))}
          </div>
        </Card>
      )}
      <Card>
        <PasskeySignIn />
        <h2 class="divider">With a Solana wallet</h2>
        <div class="choices">
          {wallets.map((wallet) => (
            <button
              key={wallet}
              type="button"
              class="choice"
              onClick={() => run(async () => ({ signer: await connectWallet(wallet, explorer.cluster) }))}
            >
              {wallet.icon?.startsWith("data:image/") ? (
                <img src={wallet.icon} alt="" width={32} height={32} />
              ) : (
                <Icon name="wallet" />
              )}
              <Text value={wallet.name} />
            </button>
          ))}
          {wallets.length === 0 && (
            <p class="hint">This browser has no wallet. Install one, or open this page in your wallet's own browser.</p>
          )}
        </div>
      </Card>
      {busy && <Loading label="Signing in" />}
      <p class="hint centred">
        {new URL(gateway).host} · {explorer.cluster} · <a href="#/settings">Connection</a>
      </p>
    </Page>
  );
}
