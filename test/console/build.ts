import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CONSOLE_FOLDER = join(ROOT, "dist/console");
const SOURCES = ["src/console", "src/client", "src/audit", "src/ledger", "src/protocol", "programs-client"];

function isStale() {
  const page = join(CONSOLE_FOLDER, "index.html");
  if (!existsSync(page)) return true;
  const files = SOURCES.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name)),
  );
  const built = statSync(page).mtimeMs;
  return [...files, "vite.config.ts", "package-lock.json"].some(
    (file) => statSync(join(ROOT, file), { throwIfNoEntry: false })?.mtimeMs > built,
  );
}

/** Builds aside and renames each file into place, the page last, so that runs side by side never see half a build. */
export async function buildConsole() {
  if (!isStale()) return;
  const started = new Date();
  mkdirSync(join(CONSOLE_FOLDER, "assets"), { recursive: true });
  const aside = mkdtempSync(join(ROOT, "node_modules/.console-"));
  try {
    const vite = [join(ROOT, "node_modules/vite/bin/vite.js"), "build", "--outDir", aside];
    await promisify(execFile)(process.execPath, vite, { cwd: ROOT, env: { ...process.env, NODE_ENV: "production" } });
    utimesSync(join(aside, "index.html"), started, started);
    const assets = readdirSync(join(aside, "assets")).map((name) => `assets/${name}`);
    for (const name of [...assets, "licenses.md", "index.html"])
      renameSync(join(aside, name), join(CONSOLE_FOLDER, name));
  } finally {
    rmSync(aside, { recursive: true, force: true });
  }
}
