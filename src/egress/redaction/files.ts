/** Redacts a body that is compressed though no header says so. It stays in its format. */
import { isUtf8 } from "node:buffer";
import type { Transform } from "node:stream";
import { promisify } from "node:util";
import zlib from "node:zlib";
import { type Content, drain, isGzip, isZlib } from "../decompress.ts";
import type { Redactor } from "./redact.ts";
import { tooLargeToSearch, unlessTooLarge } from "./spelling.ts";

type Format = {
  fits(bytes: Buffer): boolean;
  /** How many bytes the decoder is not given. */
  header?: number;
  decoder(): Transform;
  pack(bytes: Buffer): Promise<Buffer>;
  /** Whether a body that fits is surely of this format. */
  sure?: boolean;
};

const MAX_NESTING = 5;
const FAST_BROTLI = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } };
const isBinary = (bytes: Buffer): boolean => !isUtf8(bytes) && !isGzip(bytes);

const FORMATS: Format[] = [
  { fits: isGzip, decoder: zlib.createGunzip, pack: promisify(zlib.gzip), sure: true },
  {
    fits: isZlib,
    // Read without its wrapper, since a wrong checksum would hide what it holds from us, and from no one else.
    header: 2,
    decoder: zlib.createInflateRaw,
    pack: promisify(zlib.deflate),
  },
  // These two have no mark to be known by. Other bytes soon make their decoders fail.
  { fits: isBinary, decoder: zlib.createInflateRaw, pack: promisify(zlib.deflateRaw) },
  {
    fits: isBinary,
    decoder: zlib.createBrotliDecompress,
    pack: (bytes) => promisify(zlib.brotliCompress)(bytes, FAST_BROTLI),
  },
];

/**
 * `redacted` says that a secret was found. A clean file keeps its very bytes, unless it is gzip and some of it could
 * not be read. `onShallow` is told if another kind of file was not searched to its end.
 */
export async function redactFile(
  content: Content,
  redact: Redactor,
  limit: number,
  onShallow: () => void,
  depth = 0,
): Promise<Content & { redacted: boolean }> {
  const body = await redact(content.body, content.truncated);
  const redacted = body !== content.body;
  if (depth === MAX_NESTING && isGzip(content.body)) throw tooLargeToSearch();
  for (const format of depth < MAX_NESTING ? FORMATS : []) {
    if (!format.fits(content.body)) continue;
    const read = await drain(format.decoder(), { ...content, body: content.body.subarray(format.header) }, limit);
    const { sure } = format;
    // Noise always breaks off, and may end in a secret's first letters by chance.
    const inner = sure ? read : { ...read, truncated: content.truncated };
    const inside = redactFile(inner, redact, limit, onShallow, depth + 1);
    const clean = await (sure ? inside : unlessTooLarge(inside));
    if (!clean || (!sure && !clean.redacted && (read.body.length >= limit || clean.truncated !== inner.truncated)))
      onShallow();
    if (!clean) continue;
    // A decoder may copy part of another kind of file as it is, secret and all. What counts is what is left of that.
    if (clean.redacted && redacted && !sure && read.truncated)
      return { ...(await redactFile({ ...content, body }, redact, limit, onShallow, depth + 1)), redacted };
    if (clean.redacted || (sure && (clean.truncated || redacted))) {
      const truncated = clean.truncated || read.truncated;
      return { body: await format.pack(clean.body), truncated, redacted: redacted || clean.redacted };
    }
  }
  return { body, truncated: content.truncated, redacted };
}
