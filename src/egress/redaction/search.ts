/**
 * Undoes each encoding of a text in turn and looks for secrets in the result, to a fixed depth. It goes depth first and
 * no layer lengthens a text, so it holds a few copies of the text for each level.
 */
import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { createSieve, type Layer, layersFor } from "./layers.ts";
import { packedStarts, unpack } from "./packed.ts";
import { type Reader, read, trace } from "./reader.ts";
import { addSpan, createFinder, merged, plainNeedle, type Span, unlessTooLarge } from "./spelling.ts";

/** Compression counts as part of the base64 or hex around it, and the finder's own escapes come on top. */
const MAX_DEPTH = 4;
/** For all searches together, in characters read. A finder's step and an attempt to unpack are weighed by their time. */
const MAX_WORK = 4e8;
const [STEP_WORK, UNPACK_WORK] = [25, 10_000];
/** A few milliseconds of work, after which the event loop gets its turn. */
const SLICE_WORK = 250_000;
const MAX_UNPACKED_BYTES = 32 * 1024 * 1024;
/** A shorter secret would be found under some encoding by chance, in any response. */
const SHORTEST_ENCODED = 3;
/** After one of these, a digit is in the middle of its run. */
const DIGIT = /[a-z\d+/]/i;

/** Gives what it has found when `work` is used up, and `whole` says whether that was the end of the search. */
type Search = (text: Buffer, truncated: boolean, work: number) => Promise<{ spans: Span[]; whole: boolean }>;

export function createLayerSearch(secrets: string[]): Search {
  const encodable = secrets.filter(({ length }) => length >= SHORTEST_ENCODED);
  if (encodable.length === 0) return async () => ({ spans: [], whole: true });
  const find = createFinder(encodable.map(plainNeedle));
  const sieve = createSieve(encodable);
  const [wholeLayers, truncatedLayers] = [layersFor(secrets, false), layersFor(secrets, true)];
  let [spent, pauseAt] = [0, SLICE_WORK];

  return async (outermost, truncated, work) => {
    const layers = truncated ? truncatedLayers : wholeLayers;
    const limit = Math.min(spent + work, MAX_WORK);
    /** Escapes of different kinds can be undone in any order, and most orders lead to the same text. */
    const searched = new Map<string, Span[]>();
    let whole = true;

    function afford(cost: number): boolean {
      const affordable = spent + cost <= limit;
      if (affordable) spent += cost;
      else whole = false;
      return affordable;
    }

    /** What `look` finds in the reader's output, as parts of `text`. What was found is traced whatever it costs. */
    async function under(reader: Reader, text: Buffer, look: (bytes: Buffer) => Promise<Span[]>): Promise<Span[]> {
      if (!afford(text.length)) return [];
      if (spent > pauseAt) {
        pauseAt = spent + SLICE_WORK;
        await setImmediate();
      }
      const { bytes, length } = await read(reader, text);
      if (length === 0) return [];
      const found = await look(bytes.subarray(0, length));
      if (found.length === 0) return found;
      spent += text.length;
      const spans = merged([await trace(reader, text, found)]);
      // What is left over after the last whole byte belongs to the secret too.
      if (truncated && found.at(-1)?.end === length)
        addSpan(spans, { start: (spans.at(-1) as Span).start, end: text.length });
      return spans;
    }

    function search(text: Buffer, depth: number): Promise<Span[]> {
      return under(sieve(truncated), text, async (bytes) => {
        const key = `${depth} ${createHash("sha256").update(bytes).digest("base64")}`;
        const spans = searched.get(key) ?? merged([await findIn(bytes), await peelAll(bytes, depth)]);
        searched.set(key, spans);
        return spans;
      });
    }

    async function findIn(text: Buffer): Promise<Span[]> {
      if (!afford(text.length)) return [];
      const goOn = (steps: number): boolean => afford(STEP_WORK * steps);
      const spans = await unlessTooLarge(find(text.toString("latin1"), truncated, goOn));
      if (!spans) whole = false;
      return spans ?? [];
    }

    async function peelAll(text: Buffer, depth: number): Promise<Span[]> {
      const found: Span[][] = [];
      for (const layer of depth < MAX_DEPTH ? layers : []) found.push(await peel(layer, text, depth + 1));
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
      if (starts.length === 0 || !afford(text.length)) return [];
      const origins = await trace(reader, text, starts);
      const spans: Span[] = [];
      for (const [index, { start }] of starts.entries()) {
        if (DIGIT.test(String.fromCharCode(text[(origins[index] as Span).start - 1] ?? 0))) continue;
        if (!afford(UNPACK_WORK)) break;
        await setImmediate();
        const room = Math.min(limit - spent, MAX_UNPACKED_BYTES);
        const packed = unpack(bytes, start, room);
        if (!packed) continue;
        spent += packed === "too large" ? room : packed.text.length;
        if (packed === "too large") whole = false;
        else if ((await search(packed.text, depth)).length > 0) spans.push({ start, end: packed.end });
      }
      return spans;
    }

    const spans = await under(sieve(truncated), outermost, (bytes) => peelAll(bytes, 0));
    return { spans, whole };
  };
}
