import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { createRedactor } from "../../src/egress/redaction/redact.ts";

const SECRET = String.raw`zK9/q+W="<x>&'%41 \n$$~?Lm7`;
const redactor = createRedactor([SECRET]);
const redact = async (text, truncated = false) => String(await redactor(Buffer.from(text), truncated));
const hex = (char) => char.charCodeAt(0).toString(16);
const json = (text) => JSON.stringify(text).slice(1, -1);
const html = (text) =>
  text.replace(/[&<>"']/g, (char) => `&${{ "&": "amp", "<": "lt", ">": "gt", '"': "quot", "'": "#039" }[char]};`);
const spellings = [
  (char) => char,
  (char) => `%${hex(char)}`,
  (char) => `%${hex(char).toUpperCase()}`,
  (char) => `\\u00${hex(char)}`,
  (char) => `&#${char.charCodeAt(0)};`,
  (char) => `&#x${hex(char)};`,
  json,
  html,
];

describe("redaction", () => {
  it.each(
    Object.entries({
      plain: SECRET,
      "in upper case": SECRET.toUpperCase(),
      "percent-encoded": encodeURIComponent(SECRET),
      "percent-encoded twice": encodeURIComponent(encodeURIComponent(SECRET)),
      "form-encoded": new URLSearchParams({ k: SECRET }).toString().slice(2),
      "in JSON": json(SECRET),
      "in JSON with escaped slashes": json(SECRET).replaceAll("/", "\\/"),
      "in JSON in JSON": json(json(SECRET)),
      "in JSON in a URL": encodeURIComponent(json(SECRET)),
      "in JSON in HTML": html(json(SECRET)),
      "in HTML": html(SECRET),
      "in HTML twice": html(html(SECRET)),
      "in HTML in JSON": json(html(SECRET)).replaceAll("&", "\\u0026"),
      "with named entities": SECRET.replace("/", "&sol;").replace("+", "&plus;").replace("\\", "&bsol;"),
      "in hex": Buffer.from(SECRET).toString("hex").toUpperCase(),
      "in spaced hex": [...SECRET].map(hex).join(" "),
    }),
  )("removes a secret %s, and nothing around it", async (_, form) => {
    expect(await redact(`é(${form})(${form})`)).toBe("é([redacted])([redacted])");
  });

  it.each(["", "a", "ab"])("removes base64 of a secret that follows %j", async (before) => {
    for (const inner of [SECRET, json(SECRET), encodeURIComponent(SECRET)]) {
      const bytes = Buffer.from(`${before}${inner}, and more`);
      const plain = bytes.toString("base64");
      const wrapped = plain.replace(/.{8}/g, "$&\r\n");
      for (const form of [plain, bytes.toString("base64url"), encodeURIComponent(plain), wrapped, json(wrapped)]) {
        expect(await redact(form)).toMatch(/^.{0,2}\[redacted\].{0,28}$/s);
      }
    }
  });

  it.each([false, true])("removes a secret in UTF-16 and leaves UTF-16 (big-endian: %s)", async (bigEndian) => {
    const encode = (text) => (bigEndian ? Buffer.from(text, "utf16le").swap16() : Buffer.from(text, "utf16le"));
    expect(await redactor(encode(`€ ${SECRET} "${json(SECRET)}" ${SECRET}`), false)).toEqual(
      encode('€ [redacted] "[redacted]" [redacted]'),
    );
  });

  it("removes any secret under any mix of escapes", async () => {
    const pieces = fc.array(fc.tuple(fc.constantFrom(...'aZ25u%\\&;"/+= <'), fc.constantFrom(...spellings)), {
      minLength: 8,
      maxLength: 24,
    });
    await fc.assert(
      fc.asyncProperty(pieces, async (chars) => {
        const secret = chars.map(([char]) => char).join("");
        const echo = chars.map(([char, spell]) => spell(char)).join("");
        expect(String(await createRedactor([secret])(Buffer.from(`(${echo})`), false))).toBe("([redacted])");
      }),
      { seed: 2, numRuns: 2000 },
    );
  });

  it("removes the beginning of a secret at which a body breaks off, also inside an escape", async () => {
    const escaped = [...SECRET].map((char) => `\\u00${hex(char)}`).join("");
    for (const [form, shortest] of [
      [SECRET, 4],
      [escaped, 24],
      [Buffer.from(SECRET).toString("base64"), 6],
    ]) {
      for (let length = shortest; length < form.length - 2; length++) {
        expect(await redact(`key: ${form.slice(0, length)}`, true)).toBe("key: [redacted]");
      }
    }
  });

  it("handles the longest secret", async () => {
    const secret = fc.sample(fc.base64String({ minLength: 8192, maxLength: 8192 }), { seed: 1, numRuns: 1 })[0];
    const echo = Buffer.from(`(${encodeURIComponent(secret)})`);
    expect(String(await createRedactor([secret])(echo, true))).toBe("([redacted])");
  });

  it("leaves alone what only resembles the secret, and any other bytes", async () => {
    expect(await redact(SECRET.slice(0, -1))).toBe(SECRET.slice(0, -1));
    await fc.assert(
      fc.asyncProperty(fc.uint8Array({ maxLength: 500 }), async (bytes) =>
        (await redactor(Buffer.from(bytes), false)).equals(bytes),
      ),
      { seed: 3 },
    );
  });

  it("lets other work run during a long search, and finds secrets that lie across its pauses", async () => {
    const order = [];
    setImmediate(() => order.push("other"));
    const clean = await redact(`(${json(SECRET)})`.repeat(12_000));
    expect([...order, clean === "([redacted])".repeat(12_000)]).toEqual(["other", true]);
  });

  it("gives up on a search that would not end", async () => {
    const search = createRedactor([`${"z".repeat(4000)}y`])(Buffer.alloc(20_000, "z"), false);
    await expect(search).rejects.toMatchObject({ code: "too_large" });
  });
});
