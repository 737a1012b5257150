import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const PERMISSIVE = /^(MIT|ISC|0BSD|BSD-[23]-Clause|Apache-2\.0|Unlicense|\(MIT OR Apache-2\.0\))$/;

/** Packages that name their licence in a file only. */
const UNDECLARED: Record<string, string> = { "text-encoding-utf-8": "Unlicense" };

interface Manifest {
  name: string;
  version: string;
  license?: string;
  licenses?: { type: string }[];
  author?: string | { name: string };
}

function notice(folder: string): string {
  const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as Manifest;
  const {
    name,
    version,
    author,
    license = manifest.licenses?.[0]?.type ?? UNDECLARED[name] ?? "no licence",
  } = manifest;
  if (!PERMISSIVE.test(license)) throw new Error(`${name} is under ${license}. Keep it out of the bundles.`);
  const texts = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && /^(licen[cs]e|copying|notice)/i.test(entry.name))
    .map((entry) => readFileSync(join(folder, entry.name), "utf8").trim());
  const by = typeof author === "object" ? author.name : author;
  const missing = `${by ? `By ${by}. ` : ""}It ships no licence file; the terms are at https://spdx.org/licenses/${license}.`;
  return `## ${name} ${version} (${license})\n\n${texts.join("\n\n") || missing}\n`;
}

/** The licences of the packages that these files belong to. Throws on one that is not permissive. */
export function notices(inputs: string[]): string {
  const folders = new Set(inputs.flatMap((path) => /^[^:]*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  return ["# Bundled packages\n", ...new Set([...folders].map(notice).sort())].join("\n");
}
