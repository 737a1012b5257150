/** Finds gzip and zlib data among decoded bytes. */
import { constants, inflateRawSync } from "node:zlib";
import { isGzip, isZlib } from "../decompress.ts";
import { errorCode } from "../failure.ts";
import type { Span } from "./spelling.ts";

const [HEADER_CHECKSUM, EXTRA, NAME, COMMENT] = [2, 4, 8, 16];

export function packedStarts(bytes: Buffer): Span[] {
  const starts: Span[] = [];
  for (const first of [0x1f, 0x78]) {
    for (let at = bytes.indexOf(first); at >= 0; at = bytes.indexOf(first, at + 1)) {
      if (isGzip(bytes, at) || isZlib(bytes, at)) starts.push({ start: at, end: at + 1 });
    }
  }
  return starts.sort((a, b) => a.start - b.start);
}

/** What the data at `start` holds, and where it ends. Undefined if it only began like such data. */
export function unpack(
  bytes: Buffer,
  start: number,
  limit: number,
): { text: Buffer; end: number } | "too large" | undefined {
  const gzip = isGzip(bytes, start);
  const from = gzip ? afterGzipHeader(bytes, start) : start + 2;
  try {
    // Read without its wrapper, since Node's gunzip fails on whatever follows the data.
    const options = { info: true, finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: Math.max(limit, 1) };
    const result: unknown = inflateRawSync(bytes.subarray(from), options);
    const { buffer, engine } = result as { buffer: Buffer; engine: { bytesWritten: number } };
    // The checksum counts as part of it: guesses could be tested against that.
    return {
      text: buffer,
      end: Math.min(from + engine.bytesWritten + (gzip ? 8 : 4), bytes.length),
    };
  } catch (error) {
    if (errorCode(error) === "ERR_BUFFER_TOO_LARGE") return "too large";
    return undefined;
  }
}

/** RFC 1952, section 2.3. */
function afterGzipHeader(bytes: Buffer, start: number): number {
  const flags = bytes[start + 3] ?? 0;
  let at = start + 10;
  if (flags & EXTRA) at += 2 + (bytes[at] ?? 0) + 256 * (bytes[at + 1] ?? 0);
  for (const field of [NAME, COMMENT]) if (flags & field) at = bytes.indexOf(0, at) + 1 || bytes.length;
  return flags & HEADER_CHECKSUM ? at + 2 : at;
}
