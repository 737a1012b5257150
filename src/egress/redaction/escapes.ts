/** Reads the escapes of URLs, JSON, HTML and mail: one at a time, or in every way that nested ones can be read. */

/** One escape: the character that it stands for, if any, and where it ends. */
export type Escaped = { code?: number | undefined; end: number };

/** Told of one reading: the character's code, and where its spelling ends. */
export type OnReading = (code: number, end: number) => void;

/** No spelling of one character is this long. */
export const LONGEST_SPELLING = 128;

const [PERCENT, AMPERSAND, EQUALS, BACKSLASH, LINE_FEED] = [0x25, 0x26, 0x3d, 0x5c, 0x0a];
/** How often a percent sign or an ampersand may itself have been escaped. */
const MAX_REESCAPES = 3;
const MAX_BACKSLASHES = 16;
/** HTML's names for ASCII punctuation, in lower case, each after its character. */
const ENTITY_NAMES = String.raw`!excl "quot #num $dollar %percnt &amp 'apos (lpar )rpar *ast|midast +plus ,comma .period
  /sol :colon ;semi <lt =equals >gt ?quest @commat [lsqb|lbrack \bsol ]rsqb|rbrack ^hat _lowbar|underbar
  ${"`"}grave|diacriticalgrave {lcub|lbrace |vert|verbar|verticalline }rcub|rbrace`;
const ENTITIES = new Map(
  ENTITY_NAMES.split(/\s+/).flatMap((entry) =>
    entry
      .slice(1)
      .split("|")
      .map((name) => [name, entry.charCodeAt(0)] as const),
  ),
);
const ENTITY = /(?:#(\d{1,8})|#x([\da-f]{1,7})|([a-z]{2,16}));/iy;
const CODE_POINT = /u([\da-f]{4})|x([\da-f]{2})|u\{([\da-f]{2,6})\}/iy;
const ALPHANUMERIC = /[a-z\d]/i;
const CONTROLS: Record<string, number> = { b: 8, t: 9, n: 10, f: 12, r: 13 };

export function percentAt(text: string, at: number): Escaped | undefined {
  const code = hexPair(text, at + 1);
  return code < 0 ? undefined : { code, end: at + 3 };
}

/** A byte, or a line break that only wraps the text (RFC 2045, section 6.7). */
export function quotedPrintableAt(text: string, at: number): Escaped | undefined {
  if (text.startsWith("\r\n", at + 1)) return { end: at + 3 };
  return text.charCodeAt(at + 1) === LINE_FEED ? { end: at + 2 } : percentAt(text, at);
}

export function entityAt(text: string, at: number): Escaped | undefined {
  ENTITY.lastIndex = at + 1;
  const found = ENTITY.exec(text);
  if (!found) return undefined;
  const [whole, decimal, hex, name] = found;
  const code = name ? ENTITIES.get(name.toLowerCase()) : Number(decimal ?? `0x${hex}`);
  return code === undefined ? undefined : { code, end: at + 1 + whole.length };
}

export function backslashAt(text: string, at: number): Escaped | undefined {
  const char = text.charAt(at + 1);
  if (char === "") return undefined;
  const code = ALPHANUMERIC.test(char) ? CONTROLS[char] : char.charCodeAt(0);
  return code === undefined ? codePointAt(text, at + 1) : { code, end: at + 2 };
}

function codePointAt(text: string, at: number): { code: number; end: number } | undefined {
  CODE_POINT.lastIndex = at;
  const found = CODE_POINT.exec(text);
  if (!found) return undefined;
  return { code: Number.parseInt(found[1] ?? found[2] ?? found[3] ?? "", 16), end: at + found[0].length };
}

/** Reports every character whose escape may begin at `at`. There can be several: "%2541" begins with "%" or is "A". */
export function readEscapes(text: string, at: number, report: OnReading): void {
  const first = text.charCodeAt(at);
  if (first === AMPERSAND) readEntity(text, at + 1, report);
  if (first === PERCENT) readPercent(text, at + 1, report);
  if (first === PERCENT || first === BACKSLASH) readBackslashes(text, at, report);
  const quoted = first === EQUALS ? quotedPrintableAt(text, at) : undefined;
  if (quoted) report(quoted.code ?? LINE_FEED, quoted.end);
}

function readPercent(text: string, from: number, report: OnReading): void {
  for (let at = from; at <= from + 2 * MAX_REESCAPES; at += 2) {
    const code = hexPair(text, at);
    if (code >= 0) report(code, at + 2);
    if (code !== PERCENT) return;
  }
}

function readEntity(text: string, from: number, report: OnReading): void {
  for (let round = 0, at = from; round <= MAX_REESCAPES; round++) {
    const { code, end } = entityAt(text, at - 1) ?? { end: at };
    at = end;
    if (code !== undefined) report(code, at);
    if (code !== AMPERSAND) return;
  }
}

/** Each time that JSON is quoted in JSON its backslashes double, and in a URL each is "%5C". */
function readBackslashes(text: string, from: number, report: OnReading): void {
  let at = from;
  for (let count = 1; ; count++) {
    const next = text.charCodeAt(at);
    if (next === BACKSLASH) at += 1;
    else if (next === PERCENT && hexPair(text, at + 1) === BACKSLASH) at += 3;
    else break;
    if (count > MAX_BACKSLASHES) return;
    if (count === 2 || count === 4 || count === 8) report(BACKSLASH, at);
  }
  if (at > from && at < text.length) readEscaped(text, at, report);
}

/** What follows the last backslash. */
function readEscaped(text: string, at: number, report: OnReading): void {
  const char = text.charAt(at);
  if ("nrNR".includes(char)) report(LINE_FEED, at + 1);
  if (!ALPHANUMERIC.test(char)) {
    report(text.charCodeAt(at), at + 1);
    readEscapes(text, at, report);
    return;
  }
  const found = codePointAt(text, at);
  if (found) report(found.code, found.end);
  if (found?.code === AMPERSAND) readEntity(text, found.end, report);
}

/** Negative unless two hex digits stand at `at`. */
function hexPair(text: string, at: number): number {
  return (hexDigit(text.charCodeAt(at)) << 4) | hexDigit(text.charCodeAt(at + 1));
}

function hexDigit(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1;
}
