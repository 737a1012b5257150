/** The encodings that the search looks under. Each is undone alone and exactly, so that they compose in any order. */
import { backslashAt, type Escaped, entityAt, percentAt, quotedPrintableAt } from "./escapes.ts";
import { BREAK, type Reader } from "./reader.ts";

export type Layer = {
  reader: Reader;
  /** Without this, the layer would leave a stretch of text as it is. */
  mark?: Mark;
};
type Mark = { char: string; holdsAt(text: string, at: number): boolean };

const ALPHANUMERIC = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
const WHITE_SPACE = " \t\r\n";
/** All that any layer spells with. */
const ENCODING_CHARACTERS = `${ALPHANUMERIC}${WHITE_SPACE}+/-_=%&#;:\\{}\0`;
const [NO_DIGIT, GAP] = [-1, -2];
const UNFINISHED_ESCAPE = /.(?:[#{\w]{0,16}|\r)$/y;

/** `truncated`: the text may end inside an escape. */
export function layersFor(secrets: string[], truncated: boolean): Layer[] {
  const base64 = digitValues([`${ALPHANUMERIC}+/`, `${ALPHANUMERIC}-_`], WHITE_SPACE);
  // A form's decoder turns "+" into a space. In base64 of ASCII, only these two characters give a "+".
  const spaced = secrets.some((secret) => /[>~]/.test(secret)) ? [digitValues([`${ALPHANUMERIC} /`], "\r\n")] : [];
  const hex = digitValues(["0123456789abcdef", "0123456789ABCDEF"], `${WHITE_SPACE}:+-`);
  return [
    escapes("%", percentAt, truncated),
    escapes("\\", backslashAt, truncated),
    escapes("&", entityAt, truncated),
    escapes("=", quotedPrintableAt, truncated),
    // ASCII in UTF-16 or UTF-32, in either byte order, is itself with zeros between.
    escapes("\0", (_, at) => ({ end: at + 1 }), truncated),
    // What stands before the digits may look like digits too, so a group may begin at any of them.
    ...[base64, ...spaced].flatMap((values) => [0, 1, 2, 3].map((skip) => digits(values, 6, skip))),
    ...[0, 1].map((skip) => digits(hex, 4, skip)),
  ];
}

function escapes(char: string, escapeAt: (text: string, at: number) => Escaped | undefined, truncated: boolean): Layer {
  const first = char.charCodeAt(0);
  function unfinishedAt(text: string, at: number): Escaped | undefined {
    UNFINISHED_ESCAPE.lastIndex = at;
    return truncated && UNFINISHED_ESCAPE.test(text) ? { end: text.length } : undefined;
  }
  const readAt = (text: string, at: number): Escaped | undefined => escapeAt(text, at) ?? unfinishedAt(text, at);
  const reader: Reader = (text, output) => (from, to) => {
    let at = from;
    while (at < to) {
      const code = text.charCodeAt(at);
      const escaped = code === first ? readAt(text, at) : undefined;
      if (!escaped) output.write(code, at, at + 1);
      else if (escaped.code !== undefined) output.write(Math.min(escaped.code, BREAK), at, escaped.end);
      at = escaped ? escaped.end : at + 1;
    }
    return at;
  };
  return { reader, mark: { char, holdsAt: (text, at) => readAt(text, at) !== undefined } };
}

function digitValues(alphabets: string[], gaps: string): Int8Array {
  const values = new Int8Array(256).fill(NO_DIGIT);
  for (const gap of gaps) values[gap.charCodeAt(0)] = GAP;
  for (const alphabet of alphabets)
    for (const [value, digit] of [...alphabet].entries()) values[digit.charCodeAt(0)] = value;
  return values;
}

/** Reads each run of digits, each of `width` bits, but for its first `skip`. */
function digits(values: Int8Array, width: number, skip: number): Layer {
  const reader: Reader = (text, output) => {
    let [skipped, bits, count, start] = [0, 0, 0, 0];
    return (from, to) => {
      for (let at = from; at < to; at++) {
        const value = values[text.charCodeAt(at)] as number;
        if (value === NO_DIGIT) {
          output.separate(at);
          skipped = count = 0;
        } else if (value !== GAP && skipped++ >= skip) {
          if (count === 0) start = at;
          bits = (bits << width) | value;
          count += width;
          if (count < 8) continue;
          count -= 8;
          output.write((bits >> count) & 0xff, start, at + 1);
          start = at;
        }
      }
      return to;
    };
  };
  return { reader };
}

/**
 * Gives readers that keep only the stretches in which a secret could be spelt, and that have a layer's mark if one is
 * given. Base64 that is read from the wrong digit, or is none, gives noise, so most branches of the search end here.
 */
export function createSieve(secrets: string[]): (truncated: boolean, mark?: Mark) => Reader {
  const spelling = new Uint8Array(256);
  for (const char of ENCODING_CHARACTERS + secrets.join("")) spelling[char.charCodeAt(0)] = 1;
  const shortest = Math.min(...secrets.map(({ length }) => length));
  return (truncated, mark) => (text, output) => {
    const first = mark ? mark.char.charCodeAt(0) : -1;
    let [start, weight, marked, kept] = [0, 0, !mark, false];
    return (from, to) => {
      for (let at = from; at < to; at++) {
        const code = text.charCodeAt(at);
        if (spelling[code] === 0) {
          if (kept) output.separate(at);
          start = at + 1;
          weight = 0;
          marked = !mark;
          kept = false;
          continue;
        }
        if (code !== 0) weight++;
        if (code === first && !marked) marked = mark?.holdsAt(text, at) === true;
        kept = marked && (weight >= shortest || (truncated && at === text.length - 1));
        if (kept) for (; start <= at; start++) output.write(text.charCodeAt(start), start, start + 1);
      }
      return to;
    };
  };
}
