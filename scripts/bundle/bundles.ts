import { type BuildOptions, build, type Plugin } from "esbuild";
import manifest from "../../package.json" with { type: "json" };
import { notices } from "./notices.ts";

const USED_IF_PRESENT = ["pg-native", "bufferutil", "utf-8-validate", "encoding", "supports-color"];

interface File {
  path: string;
  text: string;
}

async function bundle(name: string, options: BuildOptions): Promise<File[]> {
  const { outputFiles, metafile } = await build({
    ...options,
    bundle: true,
    splitting: true,
    format: "esm",
    target: "es2023",
    outbase: ".",
    outdir: "dist",
    chunkNames: `${name}-chunks/[name]-[hash]`,
    alias: {
      // The pure JavaScript build: the other looks for a native part, and warns if there is none.
      "bigint-buffer": "bigint-buffer/dist/browser.js",
      "node-fetch": "./scripts/bundle/node-fetch.ts",
    },
    logLevel: "error",
    metafile: true,
    write: false,
  });
  const inputs = Object.values(metafile.outputs).flatMap((output) => Object.keys(output.inputs));
  return [...outputFiles, { path: `dist/${name}-licenses.md`, text: notices(inputs) }];
}

/** The command with its libraries inside, since Node loads a few files far sooner than a thousand. */
export function bundleCli(): Promise<File[]> {
  return bundle("cli", {
    entryPoints: ["src/cli/main.ts"],
    platform: "node",
    // The first two find files of their own at run time, and the third is under the LGPL.
    external: ["libsql", "pino", "rpc-websockets", ...USED_IF_PRESENT],
    banner: {
      js: 'import { createRequire as requireAt } from "node:module"; const require = requireAt(import.meta.url);',
    },
  });
}

/** Leaves the SDK's dependencies to the user's install, but for the Squads SDK, which would bring bigint-buffer. */
const onlySquadsInside: Plugin = {
  name: "only-squads-inside",
  setup(bundler) {
    bundler.onResolve({ filter: /^[^./]/ }, ({ path, importer, kind, namespace }) => {
      if (namespace === "imported") return { external: true };
      const name = /^(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? path;
      if (name === "@sqds/multisig") return undefined;
      const fromLibrary = importer.startsWith(`${process.cwd()}/node_modules/`);
      if (fromLibrary && name !== "@solana/web3.js" && name !== "buffer") return undefined;
      if (!(name in manifest.dependencies)) throw new Error(`The SDK imports ${name}. List it in "dependencies".`);
      // An ES module has no `require`, so that becomes an import.
      return kind === "require-call" ? { path, namespace: "imported" } : { external: true };
    });
    bundler.onLoad({ filter: /./, namespace: "imported" }, ({ path }) => ({ contents: `export * from "${path}";` }));
  },
};

/** The SDK and the verifier, for Node and browsers alike. */
export function bundleSdk(): Promise<File[]> {
  return bundle("sdk", {
    entryPoints: ["src/client/index.ts", "src/verifier/index.ts"],
    platform: "browser",
    plugins: [onlySquadsInside],
    inject: ["scripts/bundle/buffer-global.ts"],
    define: { global: "globalThis", "process.env": "{}", localStorage: "undefined" },
  });
}
