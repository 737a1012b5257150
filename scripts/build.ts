import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { bundleCli, bundleSdk } from "./bundle/bundles.ts";

// Test runs build side by side. Each file is renamed into place, and entry points after the chunks that they import,
// whose names are their hashes, so no process ever loads half a build.
const files = (await Promise.all([bundleCli(), bundleSdk()])).flat();
const isChunk = (path: string): number => Number(dirname(path).endsWith("chunks"));
const aside = join(mkdtempSync("node_modules/.build-"), "file");
try {
  for (const { path, text } of files.toSorted((a, b) => isChunk(b.path) - isChunk(a.path))) {
    if (existsSync(path) && readFileSync(path, "utf8") === text) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(aside, text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
    renameSync(aside, path);
  }
} finally {
  rmSync(dirname(aside), { recursive: true });
}
