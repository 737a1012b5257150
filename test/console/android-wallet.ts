import { createCipheriv, createDecipheriv, createECDH, hkdfSync, randomBytes } from "node:crypto";
import { VersionedTransaction } from "@solana/web3.js";

export const ANDROID =
  "Mozilla/5.0 (Linux; Android 15; Pixel 9) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36";

/** Runs in the page, and does what Android does for a `solana-wallet:` link: it opens the app, after a tap only. */
function openApps() {
  Object.defineProperty(navigator, "permissions", { value: { query: async () => ({ state: "granted" }) } });
  let tapped = false;
  const tap = () => {
    tapped = true;
  };
  addEventListener("click", tap, true);
  navigation.addEventListener("navigate", async (event) => {
    if (!event.destination.url.startsWith("solana-wallet:")) return;
    event.preventDefault();
    if (!tapped) return;
    tapped = false;
    await window.openWalletApp(event.destination.url);
    dispatchEvent(new Event("blur"));
  });
}

/** The app's end of the Mobile Wallet Adapter's protocol, in front of a `mockWallet`. Gives the methods it was asked. */
export async function installAndroidWallet(page, wallet) {
  const asked = [];
  const each = async (payloads, sign) => ({
    signed_payloads: await Promise.all(
      payloads.map(async (payload) => Buffer.from(await sign(Buffer.from(payload, "base64"))).toString("base64")),
    ),
  });
  const methods = {
    get_capabilities: () => ({ features: ["solana:signTransactions"], supported_transaction_versions: ["legacy", 0] }),
    authorize: () => ({ auth_token: "token", accounts: [{ address: wallet.publicKey.toBuffer().toString("base64") }] }),
    sign_messages: ({ payloads }) =>
      each(payloads, async (text) => Buffer.concat([text, await wallet.signMessage(text)])),
    sign_transactions: ({ payloads }) =>
      each(payloads, async (bytes) =>
        (await wallet.signTransaction(VersionedTransaction.deserialize(bytes))).serialize(),
      ),
  };
  let association: Buffer;
  await page.exposeFunction("openWalletApp", (url) => {
    association = Buffer.from(new URL(url).searchParams.get("association").replaceAll(".", ""), "base64url");
  });
  await page.addInitScript(openApps);
  await page.routeWebSocket(/^ws:\/\/localhost:\d+\/solana-wallet$/, (socket) => {
    let key: Buffer;
    let sent = 0;
    function seal(value) {
      const [number, iv] = [Buffer.of(0, 0, 0, ++sent), randomBytes(12)];
      const cipher = createCipheriv("aes-128-gcm", key, iv).setAAD(number);
      return Buffer.concat([number, iv, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()]);
    }
    socket.onMessage(async (bytes) => {
      if (!key) {
        const own = createECDH("prime256v1");
        const hello = own.generateKeys();
        key = Buffer.from(hkdfSync("sha256", own.computeSecret(bytes.subarray(0, 65)), association, "", 16));
        return socket.send(Buffer.concat([hello, seal({ v: "v1" })]));
      }
      const cipher = createDecipheriv("aes-128-gcm", key, bytes.subarray(4, 16));
      cipher.setAAD(bytes.subarray(0, 4)).setAuthTag(bytes.subarray(-16));
      const { id, method, params } = JSON.parse(`${cipher.update(bytes.subarray(16, -16))}${cipher.final()}`);
      asked.push(method);
      const result = await methods[method](params);
      socket.send(seal({ id, jsonrpc: "2.0", result }));
    });
  });
  return asked;
}
