/** Finds an ASCII text in another, however each of its characters is escaped, in either case and across line breaks. */

/** From `start` up to, but not including, `end`. */
export type Span = { start: number; end: number };

/** `aliases` gives the characters that may stand for another, as "-" does for "+" in base64url. */
export type Needle = { text: string; aliases: Record<string, string> };

/** HTML's names for ASCII punctuation, in lower case, each after its character. */
const ENTITY_NAMES = String.raw`!excl "quot #num $dollar %percnt &amp 'apos (lpar )rpar *ast|midast +plus ,comma .period
  /sol :colon ;semi <lt =equals >gt ?quest @commat [lsqb|lbrack \bsol ]rsqb|rbrack ^hat _lowbar|underbar
  ${"`"}grave|diacriticalgrave {lcub|lbrace |vert|verbar|verticalline }rcub|rbrace`;
const ENTITIES = new Map(ENTITY_NAMES.split(/\s+/).map((entry) => [entry.charAt(0), entry.slice(1)]));
/** Each prefix may itself have been escaped again, as when JSON is quoted in JSON. */
const PERCENT = "%(?:25){0,3}";
const BACKSLASH = String.raw`(?:\\{1,8}|(?:%5c){1,4})`;
const AMPERSAND = String.raw`(?:&|\\{1,4}u0026)(?:amp;){0,3}`;
/** What a wrapped line or a spaced hex dump puts between two characters. */
const GAP = String.raw`(?:[\t\n\r :]|\\{1,4}[nr]|%0[ad]){1,16}`;
const GAP_HERE = new RegExp(GAP, "iy");
/** What is left of an escape when the text ends inside it. */
const UNFINISHED_ESCAPE = /(?:[%&\\][%&\\#;{\w]{0,30})?$/y;
/** How many characters the regular expression looks for before the exact search takes over. */
const LEAD = 6;
const LONGEST_SPELLING = 64;
/** Fewer characters than this at the end of a text match by chance, and tell nothing. */
const SHORTEST_BEGINNING = 4;

type Step = { pattern: string; spellings: RegExp[] };

/** The search for one needle. With `truncated`, a beginning of the needle at the very end counts as well. */
export function createFinder({ text: needle, aliases }: Needle): (text: string, truncated: boolean) => Span[] {
  const known = new Map([...new Set(needle)].map((char) => [char, stepFor(char + (aliases[char] ?? ""))]));
  const steps = [...needle].flatMap((char) => known.get(char) ?? []);
  const leading = steps.slice(0, LEAD).map(({ pattern }) => pattern);
  const lead = new RegExp(leading.join(`(?:${GAP})?`), "gi");

  return (text, truncated) => {
    const spans: Span[] = [];
    lead.lastIndex = 0;
    for (let found = lead.exec(text); found; found = lead.exec(text)) {
      const end = follow(steps, text, found.index, false);
      if (end !== undefined) spans.push({ start: found.index, end });
      lead.lastIndex = end ?? found.index + 1;
    }
    if (!truncated) return spans;
    for (let start = Math.max(0, text.length - steps.length * LONGEST_SPELLING); start < text.length; start++) {
      if (follow(steps, text, start, true) === text.length) return [...spans, { start, end: text.length }];
    }
    return spans;
  };
}

/**
 * Where a match that begins at `start` ends. All readings advance together ("%25" is one percent sign or three
 * characters), so none is missed and there is no backtracking.
 */
function follow(steps: Step[], text: string, start: number, truncated: boolean): number | undefined {
  let positions = [start];
  for (const [index, { spellings }] of steps.entries()) {
    if (index > 0) positions = [...new Set([...positions, ...advance([GAP_HERE], text, positions)])];
    if (truncated && index >= SHORTEST_BEGINNING && advance([UNFINISHED_ESCAPE], text, positions).length > 0)
      return text.length;
    positions = advance(spellings, text, positions);
    if (positions.length === 0) return undefined;
  }
  return Math.max(...positions);
}

function advance(patterns: RegExp[], text: string, positions: number[]): number[] {
  const ends: number[] = [];
  for (const position of positions) {
    for (const pattern of patterns) {
      pattern.lastIndex = position;
      if (pattern.test(text) && !ends.includes(pattern.lastIndex)) ends.push(pattern.lastIndex);
    }
  }
  return ends;
}

function stepFor(chars: string): Step {
  const sources = [...chars].flatMap(spellingsOf);
  return { pattern: `(?:${sources.join("|")})`, spellings: sources.map((source) => new RegExp(source, "iy")) };
}

/** Spellings of which one can begin another are kept apart, so that each is tried. */
function spellingsOf(char: string): string[] {
  const code = char.charCodeAt(0);
  const hex = code.toString(16).padStart(2, "0");
  const literal = `\\x${hex}`;
  const name = ENTITIES.get(char);
  const escapes = [
    `${PERCENT}${hex}`,
    String.raw`${BACKSLASH}(?:u00${hex}|x${hex}|u\{0{0,4}${hex}\})`,
    `${AMPERSAND}(?:#0{0,5}${code}|#x0{0,5}${hex}${name ? `|${name}` : ""});`,
  ];
  if (char === "\\") return [...escapes, ...[1, 2, 4, 8].map((count) => `${literal}{${count}}`), "%5c%5c"];
  if (char === "%") return [literal, "%25", "%2525", ...escapes];
  if (char === "&") return [literal, "&amp;", ...escapes];
  if (!/[a-z0-9]/i.test(char)) escapes.push(`${BACKSLASH}(?:${[literal, ...escapes].join("|")})`);
  return [[literal, ...escapes].join("|")];
}
