import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { hasCode } from "../../programs-client/error.ts";
import { explorerFor } from "../audit/render/explorer.ts";
import { type Connection, findConnection } from "./connection.ts";
import { type Console, ConsoleContext } from "./context.ts";
import { demoMembers } from "./demo.ts";
import { Door } from "./door.tsx";
import { type Entered, enter } from "./enter.ts";
import { SettingsPage } from "./pages/settings.tsx";
import { SignInPage } from "./pages/sign-in.tsx";
import { CeremonyPage, JoinPage } from "./passkeys/index.tsx";
import { navigate, useRoute } from "./router.ts";
import { Shell } from "./shell.tsx";
import { ErrorState, Loading, useAsync } from "./ui/index.ts";
import { useWalletDialogs } from "./wallets/dialogs.tsx";

export function App(): VNode {
  const { value, error, loading, reload } = useAsync(findConnection, []);
  if (value && !loading) return <Connected connection={value} reconnect={reload} />;
  if (loading) {
    return (
      <Door>
        <Loading />
      </Door>
    );
  }
  return (
    <Door>
      {!hasCode(error, "invalid_gateway") && <ErrorState error={error} retry={reload} />}
      <SettingsPage onSaved={reload} />
    </Door>
  );
}

function Connected({ connection, reconnect }: { connection: Connection; reconnect(): void }): VNode {
  const [first, second] = useRoute().parts;
  const [entered, setEntered] = useState<Entered>();
  const [demo, setDemo] = useState(demoMembers);
  useEffect(() => {
    if (first !== "demo") return;
    setEntered(undefined);
    setDemo(demoMembers());
  }, [first]);
  const { gateway, gatewayView, rpc } = connection;
  const { questions, dialog } = useWalletDialogs();
  const context = useMemo<Console>(
    () => ({
      ...connection,
      explorer: explorerFor(gatewayView.genesis, rpc),
      names: Object.fromEntries(demo.map(({ address, name }) => [address, name])),
      signIn: async (identity) => (rpc ? setEntered(await enter(gateway, rpc, identity, questions)) : navigate("/")),
    }),
    [connection, demo],
  );
  function saved(): void {
    if (first === "settings") navigate("/");
    reconnect();
  }
  const settings = <SettingsPage connection={connection} onSaved={saved} />;
  function page(): VNode {
    if (first === "ceremony")
      return (
        <Door>
          <CeremonyPage />
        </Door>
      );
    if (first === "join" && second)
      return (
        <Door>
          <JoinPage key={second} token={second} />
        </Door>
      );
    if (entered) {
      return (
        <Shell
          key={entered.wallet.address}
          entered={entered}
          settings={settings}
          signOut={() => setEntered(undefined)}
        />
      );
    }
    return <Door>{!rpc || first === "settings" ? settings : <SignInPage demo={demo} />}</Door>;
  }
  return (
    <ConsoleContext.Provider value={context}>
      {page()}
      {dialog}
    </ConsoleContext.Provider>
  );
}
