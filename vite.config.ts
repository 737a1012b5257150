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

export default defineConfig({
  root: "src/console",
  base: "./",
  logLevel: "warn",
  plugins: [fontLicence],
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
