/** Turns a text into another, and traces a part of the result back to where it came from. */
import { setImmediate } from "node:timers/promises";
import type { Span } from "./spelling.ts";

/** Stands between what does not belong together. No secret and no encoding holds it. */
export const BREAK = 0xff;
/** A few milliseconds of work, after which the event loop gets its turn. */
const SLICE = 256 * 1024;
/** Fewer bytes are written faster one by one. */
const SHORTEST_COPY = 48;

/**
 * Gives a function that reads on from `from` until it has reached `to`, and says where it stopped. It writes in order,
 * and no more bytes than the text has.
 */
export type Reader = (text: Buffer, output: Output) => (from: number, to: number) => number;

export class Output {
  length = 0;
  /** For each byte that was asked about, the part of the text that spelt it. */
  readonly origins: Span[] = [];
  readonly bytes: Buffer;
  private next: number;

  /** `asked` are positions in the output, in rising order. */
  constructor(
    size: number,
    private readonly asked: number[] = [],
  ) {
    this.bytes = Buffer.alloc(size);
    this.next = asked[0] ?? -1;
  }

  write(byte: number, start: number, end: number): void {
    while (this.next === this.length) this.next = this.asked[this.origins.push({ start, end })] ?? -1;
    this.bytes[this.length++] = byte;
  }

  copy(text: Buffer, start: number, end: number): void {
    const asked = this.next >= 0 && this.next < this.length + end - start;
    if (asked || end - start < SHORTEST_COPY)
      for (let at = start; at < end; at++) this.write(text[at] as number, at, at + 1);
    else this.length += text.copy(this.bytes, this.length, start, end);
  }

  separate(at: number): void {
    if (this.length > 0 && this.bytes[this.length - 1] !== BREAK) this.write(BREAK, at, at + 1);
  }
}

export async function read(reader: Reader, text: Buffer, asked?: number[]): Promise<Output> {
  const output = new Output(text.length, asked);
  const readOn = reader(text, output);
  for (let at = 0; at < text.length; ) {
    if (at > 0) await setImmediate();
    at = readOn(at, Math.min(at + SLICE, text.length));
  }
  return output;
}

/** Reads the text again, since a map of every byte would be eight times its size. `spans` are in order and apart. */
export async function trace(reader: Reader, text: Buffer, spans: Span[]): Promise<Span[]> {
  if (spans.length === 0) return spans;
  const asked: number[] = [];
  for (const { start, end } of spans) asked.push(start, end - 1);
  const { origins } = await read(reader, text, asked);
  return spans.map((_, index) => ({
    start: (origins[2 * index] as Span).start,
    end: (origins[2 * index + 1] as Span).end,
  }));
}
