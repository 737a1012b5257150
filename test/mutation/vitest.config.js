import { defineConfig } from "vitest/config";
import { groups } from "./groups.js";

export default defineConfig({
  // Not in node_modules, which Stryker's sandbox shares with the checkout.
  cacheDir: ".mutation/vite",
  test: {
    include: groups.flatMap(({ tests }) => tests),
    // Every mutant starts a new worker, which would spend most of its time loading these libraries file by file.
    isolate: false,
    deps: { optimizer: { ssr: { enabled: true, include: ["@solana/web3.js", "@sqds/multisig", "zod"] } } },
    testTimeout: 90_000,
  },
});
