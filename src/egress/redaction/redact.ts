import { setImmediate } from "node:timers/promises";
import { createSearch } from "./search.ts";
import type { Span } from "./spelling.ts";

export const MARKER = "[redacted]";

/**
 * Replaces each secret in `bytes` and leaves every other byte alone. If there is none, it gives `bytes` itself.
 * `truncated`: they may end inside a secret.
 */
export type Redactor = (bytes: Buffer, truncated: boolean) => Promise<Buffer>;

const SLICE_SPANS = 10_000;
const spaced = (zeros: number): Buffer => Buffer.from([...MARKER].join("\0".repeat(zeros)));
const MARKERS = { utf8: spaced(0), utf16: spaced(1), utf32: spaced(3) };

/**
 * Catches a secret that an upstream echoes, under the encodings of `layers.ts`. An upstream that means to leak it can
 * always find a form that this does not know.
 */
export function createRedactor(secrets: string[]): Redactor {
  const distinct = [...new Set(secrets)].filter((secret) => secret !== "");
  if (distinct.length === 0) return async (bytes) => bytes;
  const search = createSearch(distinct);
  return async (bytes, truncated) => replace(bytes, await search(bytes, truncated));
}

/** Written as the text that it stands in is, so that what follows can still be read. */
function markerFor(bytes: Buffer, { start, end }: Span): Buffer {
  if (end - start < 3 || bytes[start + 1] !== 0) return MARKERS.utf8;
  return bytes[start + 2] === 0 ? MARKERS.utf32 : MARKERS.utf16;
}

async function replace(bytes: Buffer, spans: Span[]): Promise<Buffer> {
  if (spans.length === 0) return bytes;
  const growth = spans.reduce((sum, span) => sum + markerFor(bytes, span).length - (span.end - span.start), 0);
  const clean = Buffer.alloc(bytes.length + growth);
  let [read, written] = [0, 0];
  for (const [index, span] of spans.entries()) {
    written += bytes.copy(clean, written, read, span.start);
    written += markerFor(bytes, span).copy(clean, written);
    read = span.end;
    if ((index + 1) % SLICE_SPANS === 0) await setImmediate();
  }
  bytes.copy(clean, written, read);
  return clean;
}
