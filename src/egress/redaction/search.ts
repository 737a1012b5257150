/**
 * Looks for secrets in a text, then undoes each encoding in turn and looks again, to a fixed depth. It goes depth
 * first and no layer lengthens a text, so it holds a few copies of the text for each level.
 */
import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { createSieve, type Layer, layersFor } from "./layers.ts";
import { packedStarts, unpack } from "./packed.ts";
import { type Reader, read, trace } from "./reader.ts";
import { addSpan, createFinder, type Span, tooLargeToSearch } from "./spelling.ts";

/** Compression counts as part of the base64 or hex around it, and the finder's own escapes come on top. */
const MAX_DEPTH = 4;
/** For one response, in characters read. A finder's step and an attempt to unpack are weighed by their time. */
const MAX_WORK = 1e9;
const [STEP_WORK, UNPACK_WORK] = [25, 10_000];
const MAX_UNPACKED_BYTES = 32 * 1024 * 1024;
/** A shorter secret would be found under some encoding by chance, in any response. */
const SHORTEST_ENCODED = 3;
/** After one of these, a digit is in the middle of its run. */
const DIGIT = /[a-z\d+/]/i;

/** Throws `too_large` once all of its searches together have done too much. */
export function createSearch(secrets: string[]): (text: Buffer, truncated: boolean) => Promise<Span[]> {
  const encodable = secrets.filter(({ length }) => length >= SHORTEST_ENCODED);
  const spendSteps = (steps: number): void => spend(STEP_WORK * steps);
  const [findAll, findEncodable] = [createFinder(secrets, spendSteps), createFinder(encodable, spendSteps)];
  const [sieveAll, sieve] = [createSieve(secrets), createSieve(encodable)];
  const [wholeLayers, truncatedLayers] = [layersFor(secrets, false), layersFor(secrets, true)];
  const left = { work: MAX_WORK, unpacked: MAX_UNPACKED_BYTES };

  function spend(work: number): void {
    left.work -= work;
    if (left.work < 0) throw tooLargeToSearch();
  }

  return (whole, truncated) => {
    const layers = truncated ? truncatedLayers : wholeLayers;
    /** Escapes of different kinds can be undone in any order, and most orders lead to the same text. */
    const searched = new Map<string, Span[]>();

    /** What `look` finds in the reader's output, as parts of `text`. */
    async function under(reader: Reader, text: Buffer, look: (bytes: Buffer) => Promise<Span[]>): Promise<Span[]> {
      spend(text.length);
      const { bytes, length } = await read(reader, text);
      if (length === 0) return [];
      const found = await look(bytes.subarray(0, length));
      if (found.length === 0) return found;
      spend(text.length);
      const spans = merged([await trace(reader, text, found)]);
      // What is left over after the last whole byte belongs to the secret too.
      if (truncated && found.at(-1)?.end === length)
        addSpan(spans, { start: (spans.at(-1) as Span).start, end: text.length });
      return spans;
    }

    function search(text: Buffer, depth: number): Promise<Span[]> {
      return under((depth === 0 ? sieveAll : sieve)(truncated), text, async (bytes) => {
        const key = `${depth} ${createHash("sha256").update(bytes).digest("base64")}`;
        const spans = searched.get(key) ?? (await searchSifted(bytes, depth));
        searched.set(key, spans);
        return spans;
      });
    }

    async function searchSifted(text: Buffer, depth: number): Promise<Span[]> {
      spend(text.length);
      const found = [await (depth === 0 ? findAll : findEncodable)(text.toString("latin1"), truncated)];
      if (depth < MAX_DEPTH && encodable.length > 0)
        for (const layer of layers) found.push(await peel(layer, text, depth + 1));
      return merged(found);
    }

    async function peel({ reader, mark }: Layer, text: Buffer, depth: number): Promise<Span[]> {
      const inside = (bytes: Buffer): Promise<Span[]> => search(bytes, depth);
      if (!mark)
        return under(reader, text, async (bytes) =>
          merged([await inside(bytes), await searchPacked(reader, text, bytes, depth)]),
        );
      if (!text.includes(mark.code)) return [];
      return under(sieve(truncated, mark), text, (marked) => under(reader, marked, inside));
    }

    /** Only data that begins with its digits is unpacked. The insides of an encoded PDF or image are left alone. */
    async function searchPacked(reader: Reader, text: Buffer, bytes: Buffer, depth: number): Promise<Span[]> {
      const starts = packedStarts(bytes);
      if (starts.length > 0) spend(text.length);
      const origins = await trace(reader, text, starts);
      const spans: Span[] = [];
      for (const [index, { start }] of starts.entries()) {
        if (DIGIT.test(String.fromCharCode(text[(origins[index] as Span).start - 1] ?? 0))) continue;
        spend(UNPACK_WORK);
        await setImmediate();
        const packed = unpack(bytes, start, left.unpacked);
        if (!packed) continue;
        left.unpacked -= packed.text.length;
        if ((await search(packed.text, depth)).length > 0) spans.push({ start, end: packed.end });
      }
      return spans;
    }

    return search(whole, 0);
  };
}

function merged(lists: Span[][]): Span[] {
  const spans: Span[] = [];
  for (const span of lists.flat().sort((a, b) => a.end - b.end)) addSpan(spans, { ...span });
  return spans;
}
