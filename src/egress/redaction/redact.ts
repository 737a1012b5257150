import { setImmediate } from "node:timers/promises";
import { createCommonSearch } from "./common.ts";
import { createLayerSearch } from "./search.ts";
import { merged, type Span } from "./spelling.ts";

export const MARKER = "[redacted]";

/**
 * Replaces each secret in `bytes` and leaves every other byte alone. If there is none, it gives `bytes` itself.
 * `truncated`: they may end inside a secret.
 */
export type Redactor = (bytes: Buffer, truncated: boolean) => Promise<Buffer>;

/** A text up to this size, as echoes are, may use all the work that the search under layers has. */
const SMALL_BYTES = 128 * 1024;
/** A larger one has this much, which takes about as long as the search for its common forms. */
const [BASE_WORK, WORK_PER_BYTE] = [5e6, 5];
/** If that is not enough, each of its ends is searched alone. */
const [END_BYTES, END_WORK] = [16 * 1024, 2e7];
const SLICE_SPANS = 10_000;
const spaced = (zeros: number): Buffer => Buffer.from([...MARKER].join("\0".repeat(zeros)));
const MARKERS = { utf8: spaced(0), utf16: spaced(1), utf32: spaced(3) };

/**
 * Catches a secret that an upstream echoes: in the forms of `common.ts` always, and under the encodings of `layers.ts`
 * as far as a bounded amount of work goes. `onShallow` is told if that was not all the way. An upstream that means to
 * leak a secret can always find a form that this does not know.
 */
export function createRedactor(secrets: string[], onShallow?: () => void): Redactor {
  const distinct = [...new Set(secrets)].filter((secret) => secret !== "");
  if (distinct.length === 0) return async (bytes) => bytes;
  const [searchCommon, searchLayers] = [createCommonSearch(distinct), createLayerSearch(distinct)];
  return async (bytes, truncated) => {
    const large = bytes.length > SMALL_BYTES;
    const work = large ? BASE_WORK + WORK_PER_BYTE * bytes.length : Number.POSITIVE_INFINITY;
    const { spans, whole } = await searchLayers(bytes, truncated, work);
    const found = [spans, await searchCommon(bytes, truncated, !whole)];
    if (!whole) onShallow?.();
    for (const from of large && !whole ? [0, bytes.length - END_BYTES] : []) {
      const part = await searchLayers(bytes.subarray(from, from + END_BYTES), truncated && from > 0, END_WORK);
      found.push(part.spans.map(({ start, end }) => ({ start: from + start, end: from + end })));
    }
    return replace(bytes, merged(found));
  };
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
