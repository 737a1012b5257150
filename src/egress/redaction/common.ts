/**
 * Finds the common forms of secrets in one pass, by encoding the secrets instead of decoding the text. So its cost does
 * not depend on what the text holds, and it forgives what no decoder would, such as base64 in lower case.
 */
import { createFinder, type Finder, merged, type Needle, plainNeedle, type Span, unlessTooLarge } from "./spelling.ts";

/** An encoded form shorter than this would match by chance more often than not. */
const SHORTEST_ENCODED = 4;
/** Base64url's digits, and the space that a form's decoder makes of "+". */
const BASE64_ALIASES = { "+": "- ", "/": "_" };
const BASE64_CHARACTER = /[\w+/-]/;

/** `wide` adds base64 of UTF-16 and of base64, for a text that the search under layers did not cover. */
export function createCommonSearch(
  secrets: string[],
): (bytes: Buffer, truncated: boolean, wide: boolean) => Promise<Span[]> {
  const needles = secrets.flatMap(needlesFor);
  const findNarrow = createFinder(needles);
  let findWide: Finder | undefined;
  return async (bytes, truncated, wide) => {
    if (!wide) return findIn(bytes, findNarrow, truncated);
    findWide ??= createFinder([...needles, ...secrets.flatMap(widerNeedlesFor)]);
    // The added needles must not be what costs a body its delivery.
    return (await unlessTooLarge(findIn(bytes, findWide, truncated))) ?? findIn(bytes, findNarrow, truncated);
  };
}

async function findIn(bytes: Buffer, find: Finder, truncated: boolean): Promise<Span[]> {
  const found = [await find(bytes.toString("latin1"), truncated)];
  // ASCII in UTF-16 is every second byte: from an even offset or an odd one, by byte order and by where it starts.
  for (const offset of bytes.includes(0) ? [0, 1] : []) {
    // Latin-1 keeps the low byte of each 16-bit unit. The added byte completes the last unit.
    const units = Buffer.concat([bytes.subarray(offset), Buffer.alloc(1)]).toString("utf16le");
    const spans = await find(Buffer.from(units, "latin1").toString("latin1"), truncated);
    found.push(spans.map(({ start, end }) => ({ start: 2 * start + offset, end: 2 * end + offset - 1 })));
  }
  return merged(found);
}

function needlesFor(secret: string): Needle[] {
  // What is encoded is often a JSON document or a URL, in which the secret was escaped first.
  const forms = new Set([secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret)]);
  const hex = Buffer.from(secret).toString("hex");
  return [
    plainNeedle(secret),
    ...(hex.length >= SHORTEST_ENCODED ? [plainNeedle(hex)] : []),
    ...[...forms].flatMap(base64Needles),
  ];
}

function widerNeedlesFor(secret: string): Needle[] {
  // With zeros only between its characters, it is UTF-16 of either byte order.
  const forms = [[...secret].join("\0"), ...base64Needles(secret).map(({ text }) => text)];
  return forms.flatMap(base64Needles);
}

/** `form` in base64, for each of the three places in a group at which it may begin. */
function base64Needles(form: string): Needle[] {
  const bytes = Buffer.from(form);
  return [0, 1, 2].flatMap((shift) => {
    const [firstBit, endBit] = [8 * shift, 8 * (shift + bytes.length)];
    const encoded = Buffer.concat([Buffer.alloc(shift), bytes]).toString("base64");
    const core = encoded.slice(Math.ceil(firstBit / 6), Math.floor(endBit / 6));
    // The character at each edge mixes bits of the secret with its neighbour's. It cannot be searched for, but goes too.
    const widen = ({ start, end }: Span, text: string): Span => ({
      start: firstBit % 6 > 0 && BASE64_CHARACTER.test(text.charAt(start - 1)) ? start - 1 : start,
      end: endBit % 6 > 0 && BASE64_CHARACTER.test(text.charAt(end)) ? end + 1 : end,
    });
    return core.length < SHORTEST_ENCODED ? [] : [{ text: core, aliases: BASE64_ALIASES, widen }];
  });
}
