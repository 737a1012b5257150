import { setImmediate } from "node:timers/promises";
import { createFinder, type Finder, type Needle, type Span } from "./spelling.ts";

export const MARKER = "[redacted]";

/** Replaces each secret in `bytes` and leaves every other byte alone. `truncated`: they may end inside a secret. */
export type Redactor = (bytes: Buffer, truncated: boolean) => Promise<Buffer>;

/** An encoded form shorter than this would match by chance more often than not. */
const SHORTEST_ENCODED = 4;
const FORM_ALIASES = { " ": "+", "+": " " };
const BASE64_ALIASES = { "+": "- ", "/": "_" };
const BASE64_CHARACTER = /[\w+/-]/;
const SLICE_SPANS = 10_000;

/**
 * Catches a secret that an upstream echoes: as text, hex or base64, with any of its characters escaped, in UTF-8 or
 * UTF-16. An upstream that means to leak it can always find a form that this does not know.
 */
export function createRedactor(secrets: string[]): Redactor {
  const needles = [...new Set(secrets)].filter((secret) => secret !== "").flatMap(needlesFor);
  if (needles.length === 0) return async (bytes) => bytes;
  const find = createFinder(needles);
  return async (bytes, truncated) => {
    const clean = await replace(bytes, await find(bytes.toString("latin1"), truncated), MARKER);
    if (!clean.includes(0)) return clean;
    return redactUtf16(await redactUtf16(clean, 0, find, truncated), 1, find, truncated);
  };
}

/** ASCII in UTF-16 is every second byte: from an even offset or an odd one, by byte order and by where it starts. */
async function redactUtf16(bytes: Buffer, offset: number, find: Finder, truncated: boolean): Promise<Buffer> {
  // Latin-1 keeps the low byte of each 16-bit unit. The added byte completes the last unit.
  const units = Buffer.concat([bytes.subarray(offset), Buffer.alloc(1)]).toString("utf16le");
  const spans = await find(Buffer.from(units, "latin1").toString("latin1"), truncated);
  for (const span of spans) {
    span.start = 2 * span.start + offset;
    span.end = 2 * span.end + offset - 1;
  }
  return replace(bytes, spans, [...MARKER].join("\0"));
}

function needlesFor(secret: string): Needle[] {
  // What is encoded is often a JSON document or a URL, in which the secret was escaped first.
  const forms = new Set([secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret)]);
  const encodable = [...forms].map((form) => Buffer.from(form));
  const hex: Needle = { text: Buffer.from(secret).toString("hex"), aliases: {} };
  return [
    { text: secret, aliases: FORM_ALIASES },
    ...(hex.text.length >= SHORTEST_ENCODED ? [hex] : []),
    ...encodable.flatMap((bytes) => [0, 1, 2].flatMap((shift) => base64Needle(bytes, shift) ?? [])),
  ];
}

/** `bytes` in base64 when they begin `shift` bytes into a group of three. */
function base64Needle(bytes: Buffer, shift: number): Needle | undefined {
  const [firstBit, endBit] = [8 * shift, 8 * (shift + bytes.length)];
  const encoded = Buffer.concat([Buffer.alloc(shift), bytes]).toString("base64");
  const core = encoded.slice(Math.ceil(firstBit / 6), Math.floor(endBit / 6));
  if (core.length < SHORTEST_ENCODED) return undefined;
  // The character at each edge mixes bits of the secret with its neighbour's. It cannot be searched for, but goes too.
  const widen = ({ start, end }: Span, text: string): Span => ({
    start: firstBit % 6 > 0 && BASE64_CHARACTER.test(text.charAt(start - 1)) ? start - 1 : start,
    end: endBit % 6 > 0 && BASE64_CHARACTER.test(text.charAt(end)) ? end + 1 : end,
  });
  return { text: core, aliases: BASE64_ALIASES, widen };
}

async function replace(bytes: Buffer, spans: Span[], marker: string): Promise<Buffer> {
  if (spans.length === 0) return bytes;
  const mark = Buffer.from(marker);
  const clean = Buffer.alloc(spans.reduce((size, { start, end }) => size + mark.length - (end - start), bytes.length));
  let [read, written] = [0, 0];
  for (const [index, { start, end }] of spans.entries()) {
    written += bytes.copy(clean, written, read, start);
    written += mark.copy(clean, written);
    read = end;
    if ((index + 1) % SLICE_SPANS === 0) await setImmediate();
  }
  bytes.copy(clean, written, read);
  return clean;
}
