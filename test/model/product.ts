import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const MODULES = [
  "src/client/connect.ts",
  "src/client/councils.ts",
  "src/client/read.ts",
  "src/cli/data-folder.ts",
  "src/server/config.ts",
  "src/server/gateway.ts",
  "src/audit/audit.ts",
  "src/audit/bundle.ts",
  "src/audit/export.ts",
  "programs-client/rpc.ts",
];

/** The gateway, SDK and auditor of a checkout that has its packages installed. The local chain is always this one's. */
export async function loadProduct(checkout = fileURLToPath(new URL("../..", import.meta.url))) {
  const modules = await Promise.all(MODULES.map((path) => import(pathToFileURL(join(resolve(checkout), path)).href)));
  return Object.assign({}, ...modules);
}
