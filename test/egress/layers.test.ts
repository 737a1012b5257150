import { deflateSync, gunzipSync, gzipSync, inflateSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cleanResponse } from "../../src/egress/response.ts";
import { KEY } from "./fixture.ts";

// Texts here are Latin-1, one character a byte. No encoder or decoder shares code with the redactor.
const bytes = (text) => Buffer.from(text, "latin1");
const latin1 = (buffer) => Buffer.from(buffer).toString("latin1");
const hex = (char) => bytes(char).toString("hex").toUpperCase();
const unhex = (_, digits) => latin1(Buffer.from(digits, "hex"));
const wrap = (text, width, end) => text.replace(new RegExp(`.{${width}}`, "g"), `$&${end}`);

/** Whoever reads a damaged text tries each part of it, from each offset. */
const digits = (encoding, offsets) => (text) =>
  text
    .replace(/\s/g, "")
    .split(encoding === "hex" ? /[^\da-f]+/i : /[^\w+/-]+/)
    .flatMap((part) => offsets.map((offset) => latin1(Buffer.from(part.slice(offset), encoding))));
const [unbase64, unbase16] = [digits("base64", [0, 1, 2, 3]), digits("hex", [0, 1])];
const everySecond = (text) => [text.replace(/(.).?/gs, "$1"), text.replace(/.(.?)/gs, "$1")];
const inflating = (inflate) => (text) =>
  unbase64(text).flatMap((part) => {
    try {
      return [latin1(inflate(bytes(part), { finishFlush: 2 }))];
    } catch {
      return [];
    }
  });

const ENCODINGS = {
  base64: [btoa, unbase64],
  base64url: [(text) => bytes(text).toString("base64url"), unbase64],
  mime: [(text) => wrap(btoa(text), 20, "\r\n"), unbase64],
  hex: [(text) => bytes(text).toString("hex"), unbase16],
  utf16le: [(text) => latin1(Buffer.from(text, "utf16le")), everySecond],
  utf16be: [(text) => latin1(Buffer.from(text, "utf16le").swap16()), everySecond],
  percent: [encodeURIComponent, (text) => [unescape(text)]],
  json: [
    (text) => JSON.stringify(text).slice(1, -1).replaceAll("/", "\\/").replaceAll("=", "\\u003d"),
    (text) => [text.replace(/\\(u[\da-f]{4}|["\\/bfnrt])/g, (found) => JSON.parse(`"${found}"`))],
  ],
  html: [
    (text) => text.replace(/[^\w ]/g, (char) => (char === "&" ? "&amp;" : `&#x${hex(char)};`)),
    (text) => [text.replace(/&amp;|&#x(..);/g, (_, code) => (code ? unhex(_, code) : "&"))],
  ],
  quotedPrintable: [
    (text) => text.replace(/[^ -<>-~]/g, (char) => `=${hex(char)}`).replace(/(?:=..|[^=]){13}/g, "$&=\r\n"),
    (text) => [text.replaceAll("=\r\n", "").replace(/=([\dA-F]{2})/g, unhex)],
  ],
  gzipInBase64: [(text) => gzipSync(bytes(text)).toString("base64"), inflating(gunzipSync)],
  zlibInBase64: [(text) => deflateSync(bytes(text)).toString("base64"), inflating(inflateSync)],
};

const encode = (text, stack) => stack.reduce((inner, name) => ENCODINGS[name][0](inner), text);
const readings = (text, stack) => stack.reduceRight((all, name) => all.flatMap(ENCODINGS[name][1]), [text]);
const clean = (text, secret, truncated = false) =>
  cleanResponse({ status: 200, headers: new Map(), body: bytes(text), truncated }, [secret]);

const stacks = fc.array(fc.constantFrom(...Object.keys(ENCODINGS)), { minLength: 1, maxLength: 4 });
const secrets = fc.oneof(
  fc.stringMatching(/^[\w+/.~-]{24,48}$/),
  fc
    .array(fc.constantFrom("%41", "=3D", "\\n", "&lt;", '"', "q7", "Zx", "~", "+"), { minLength: 16, maxLength: 20 })
    .map((parts) => `k${parts.join("")}9`),
);
const around = fc.string({ maxLength: 12 });

test.each([
  [["utf16le", "base64"]],
  [["base64", "base64"]],
  [["quotedPrintable"]],
  [["base64", "quotedPrintable", "json"]],
  [["json", "gzipInBase64", "json"]],
])("a key echoed as %j is removed, and what stands around it stays", async (stack) => {
  const { body } = await clean(`{"echo":"${encode(KEY, stack)}","ok":true}`, KEY);
  expect(latin1(body)).toMatch(/^\{"echo":".{0,2}\[redacted\].{0,18}","ok":true\}$/s);
});

test("no stack of up to four encodings lets a secret, or half of it, be read back", async () => {
  const property = fc.asyncProperty(secrets, stacks, around, around, async (secret, stack, before, after) => {
    const echo = encode(`${before}${secret}${after}`, stack);
    expect(readings(echo, stack).join()).toContain(secret);
    const { body, headers, truncated } = await clean(echo, secret);
    const left = readings(latin1(body), stack).join();
    const middle = secret.length >> 1;
    for (const half of [secret.slice(0, middle), secret.slice(middle)]) expect(left).not.toContain(half);
    expect([headers, truncated]).toEqual([{ "quorate-redacted": "body" }, false]);
  });
  await fc.assert(property, { seed: 5, numRuns: 400 });
});

test("a body that breaks off inside such a stack does not give the secret's beginning", async () => {
  const property = fc.asyncProperty(secrets, stacks, fc.integer({ min: 30, max: 99 }), async (secret, stack, share) => {
    const echo = encode(secret, stack);
    const { body } = await clean(echo.slice(0, (echo.length * share) / 100), secret, true);
    expect(readings(latin1(body), stack).join()).not.toContain(secret.slice(0, 12));
  });
  await fc.assert(property, { seed: 6, numRuns: 500 });
});

test("a body without the secret stays byte for byte the same, however it is encoded", async () => {
  const property = fc.asyncProperty(secrets, stacks, fc.uint8Array({ maxLength: 80 }), async (secret, stack, noise) => {
    const nearly = `${secret.slice(0, 12)}!${secret.slice(13)}`;
    for (const text of [encode(`${latin1(noise)}${nearly}`, stack), latin1(noise)]) {
      const { body, headers, truncated } = await clean(text, secret);
      expect([latin1(body), headers, truncated]).toEqual([text, {}, false]);
    }
  });
  await fc.assert(property, { seed: 7, numRuns: 500 });
});

test("a binary file loses only the key, even if it begins as compressed data might", async () => {
  const file = (key) =>
    fc
      .sample(fc.uint8Array({ minLength: 4, maxLength: 4 }), { seed: 8, numRuns: 200 })
      .map((start) => `${latin1(start)}\xff(${key})`);
  const cleaned = await Promise.all(file(KEY).map(async (text) => latin1((await clean(text, KEY)).body)));
  expect(cleaned).toEqual(file("[redacted]"));
});

test("base64 is read when it is indented, and when a form's decoder has made spaces of its plus signs", async () => {
  const secret = "ab~cd~ef~gh~ij~kl~mn~";
  for (const echo of [wrap(btoa(secret), 10, "\n    "), btoa(secret).replaceAll("+", " ")])
    expect(latin1((await clean(`(${echo})`, secret)).body)).toBe("([redacted])");
});

const again = (times, encode) => (text) => Array.from({ length: times }).reduce((inner) => encode(inner), text);

test.each(
  Object.entries({
    "in lower case": (text) => text.toLowerCase(),
    "with colons between pairs": (text) => wrap(text, 2, ":"),
    "percent-encoded four times": again(4, encodeURIComponent),
    "with escaped slashes, in JSON four times": (text) => again(4, ENCODINGS.json[0])(text.replaceAll("=", "")),
    "with spaces for its plus signs and between its groups": (text) => wrap(text.replaceAll("+", " "), 4, " "),
    "in lower case and UTF-16": (text) => ENCODINGS.utf16le[0](text.toLowerCase()),
  }),
)("base64 of a key is removed %s", async (_, respell) => {
  const secret = "wJalrXUtnFEMI/K7MDENG+bPxRfiCY???>>>~EXAMPLEKEY";
  for (const before of ["", "a", "ab"]) {
    const { body } = await clean(respell(btoa(`${before}${secret}:`)), secret);
    expect(latin1(body).replaceAll("\0", "")).toMatch(/^.{0,4}\[redacted\].{0,22}$/);
  }
});
