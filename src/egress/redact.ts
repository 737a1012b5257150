import { createFinder, type Needle, type Span } from "./spelling.ts";

export const MARKER = "[redacted]";

/** Replaces each secret in `bytes` and leaves every other byte alone. `truncated`: they may end inside a secret. */
export type Redactor = (bytes: Buffer, truncated: boolean) => Buffer;

type Find = (text: string, truncated: boolean) => Span[];

/** An encoded form shorter than this would match by chance more often than not. */
const SHORTEST_ENCODED = 4;
const FORM_ALIASES = { " ": "+", "+": " " };
const BASE64_ALIASES = { "+": "- ", "/": "_" };
const BASE64_CHARACTER = /[\w+/-]/;

/**
 * Catches a secret that an upstream echoes: as text, hex or base64, with any of its characters escaped, in UTF-8 or
 * UTF-16. An upstream that means to leak it can always find a form that this does not know.
 */
export function createRedactor(secrets: string[]): Redactor {
  const finders = [...new Set(secrets)].filter((secret) => secret !== "").flatMap(findersFor);
  const find: Find = (text, truncated) => merge(finders.flatMap((finder) => finder(text, truncated)));
  return (bytes, truncated) => {
    const clean = replace(bytes, find(bytes.toString("latin1"), truncated), MARKER);
    if (!clean.includes(0)) return clean;
    return [0, 1].reduce((result, offset) => redactUtf16(result, offset, find, truncated), clean);
  };
}

/** ASCII in UTF-16 is every second byte: from an even offset or an odd one, by byte order and by where it starts. */
function redactUtf16(bytes: Buffer, offset: number, find: Find, truncated: boolean): Buffer {
  const plane = Buffer.alloc(Math.ceil((bytes.length - offset) / 2));
  for (let index = 0; index < plane.length; index++) plane[index] = bytes[2 * index + offset] ?? 0;
  const spans = find(plane.toString("latin1"), truncated).map(({ start, end }) => ({
    start: 2 * start + offset,
    end: 2 * end + offset - 1,
  }));
  return replace(bytes, spans, [...MARKER].join("\0"));
}

function findersFor(secret: string): Find[] {
  // What is encoded is often a JSON document or a URL, in which the secret was escaped first.
  const forms = new Set([secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret)]);
  const encodable = [...forms].map((form) => Buffer.from(form));
  const hex: Needle = { text: Buffer.from(secret).toString("hex"), aliases: {} };
  return [
    createFinder({ text: secret, aliases: FORM_ALIASES }),
    ...(hex.text.length >= SHORTEST_ENCODED ? [createFinder(hex)] : []),
    ...encodable.flatMap((bytes) => [0, 1, 2].flatMap((shift) => base64Finder(bytes, shift) ?? [])),
  ];
}

/** Finds `bytes` in base64 when they begin `shift` bytes into a group of three. */
function base64Finder(bytes: Buffer, shift: number): Find | undefined {
  const [firstBit, endBit] = [8 * shift, 8 * (shift + bytes.length)];
  const encoded = Buffer.concat([Buffer.alloc(shift), bytes]).toString("base64");
  const core = encoded.slice(Math.ceil(firstBit / 6), Math.floor(endBit / 6));
  if (core.length < SHORTEST_ENCODED) return undefined;
  const find = createFinder({ text: core, aliases: BASE64_ALIASES });
  // The character at each edge mixes bits of the secret with its neighbour's. It cannot be searched for, but goes too.
  return (text, truncated) =>
    find(text, truncated).map(({ start, end }) => ({
      start: firstBit % 6 > 0 && BASE64_CHARACTER.test(text.charAt(start - 1)) ? start - 1 : start,
      end: endBit % 6 > 0 && BASE64_CHARACTER.test(text.charAt(end)) ? end + 1 : end,
    }));
}

function merge(spans: Span[]): Span[] {
  const merged: Span[] = [];
  for (const span of spans.sort((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (last && span.start < last.end) last.end = Math.max(last.end, span.end);
    else merged.push(span);
  }
  return merged;
}

function replace(bytes: Buffer, spans: Span[], marker: string): Buffer {
  if (spans.length === 0) return bytes;
  const mark = Buffer.from(marker);
  const parts = spans.flatMap(({ start }, index) => [bytes.subarray(spans[index - 1]?.end ?? 0, start), mark]);
  return Buffer.concat([...parts, bytes.subarray(spans.at(-1)?.end)]);
}
