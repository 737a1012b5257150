import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineConfig, type Plugin } from "vite";

/** Vite lists the licences of scripts only, and the font's must travel with it too. */
const fontLicence: Plugin = {
  name: "font-licence",
  generateBundle() {
    const source = readFileSync(new URL("node_modules/@fontsource-variable/inter/LICENSE", import.meta.url));
    this.emitFile({ type: "asset", name: "inter-license.txt", source });
  },
};

/**
 * The Mobile Wallet Adapter draws a spinner and dialogs with `innerHTML`, inline styles and Google's fonts, all of which
 * the page's policy forbids. It has no option against that, so the two calls are taken out, and the console asks instead.
 */
const plainMobileAdapter: Plugin = {
  name: "plain-mobile-adapter",
  transform(code, id) {
    if (!id.includes("/@solana-mobile/wallet-standard-mobile/")) return undefined;
    const replacements = [
      ["new EmbeddedLoadingSpinner()", "({ init() {}, open() {}, close() {}, addEventListener() {} })"],
      ["await checkLocalNetworkAccessPermission();", "{}"],
    ] as const;
    return replacements.reduce((text, [call, inert]) => {
      if (!text.includes(call)) this.error(`The adapter no longer has \`${call}\`. See how this version draws.`);
      return text.replaceAll(call, inert);
    }, code);
  },
};

export default defineConfig({
  root: "src/console",
  base: "./",
  logLevel: "warn",
  plugins: [fontLicence, plainMobileAdapter],
  resolve: { alias: { "rpc-websockets": fileURLToPath(new URL("src/console/no-sockets.ts", import.meta.url)) } },
  oxc: { jsx: { runtime: "automatic", importSource: "preact" } },
  define: { global: "globalThis", "process.env": "{}" },
  build: {
    outDir: "../../dist/console",
    emptyOutDir: true,
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 2000,
    reportCompressedSize: false,
    license: { fileName: "licenses.md" },
  },
});
