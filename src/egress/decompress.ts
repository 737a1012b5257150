import type { Transform } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from "node:zlib";

/** Bytes, and whether more should have followed them. */
export type Content = { body: Buffer; truncated: boolean };

/**
 * Undoes one content coding, up to `limit` bytes. Of damaged input it gives what could be read, marked as truncated.
 * Undefined for a coding that it does not know.
 */
export async function decompress(content: Content, coding: string, limit: number): Promise<Content | undefined> {
  const decoder = decoderFor(coding, content.body);
  return decoder && drain(decoder, content, limit);
}

export async function drain(decoder: Transform, content: Content, limit: number): Promise<Content> {
  const chunks: Buffer[] = [];
  let size = 0;
  const whole = await new Promise<boolean>((settle) => {
    decoder.on("data", (chunk: Buffer) => {
      chunks.push(chunk);
      size += chunk.length;
      if (size > limit) decoder.destroy();
    });
    decoder.on("end", () => settle(true));
    decoder.on("error", () => settle(false));
    decoder.on("close", () => settle(false));
    // Ended only afterwards: zlib discards the output of the step in which it finds its input cut short.
    decoder.write(content.body, () => decoder.end());
  });
  return { body: Buffer.concat(chunks, Math.min(size, limit)), truncated: content.truncated || !whole || size > limit };
}

export function isGzip(bytes: Buffer, at = 0): boolean {
  return bytes[at] === 0x1f && bytes[at + 1] === 0x8b && bytes[at + 2] === 0x08;
}

/** RFC 1950, section 2.2, without a dictionary. Some texts begin so too, such as "x^". */
export function isZlib(bytes: Buffer, at = 0): boolean {
  const [method, flags] = [bytes[at] ?? 0, bytes[at + 1] ?? 0];
  return (method & 0x8f) === 0x08 && (flags & 0x20) === 0 && (256 * method + flags) % 31 === 0;
}

function decoderFor(coding: string, bytes: Buffer): Transform | undefined {
  if (coding === "gzip" || coding === "x-gzip") return createGunzip();
  if (coding === "br") return createBrotliDecompress();
  // Some servers leave out the zlib wrapper (RFC 9110, section 8.4.1.2).
  if (coding === "deflate") return ((bytes[0] ?? 0) & 0x0f) === 0x08 ? createInflate() : createInflateRaw();
  return undefined;
}
