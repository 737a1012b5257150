import {
  brotliCompressSync,
  brotliDecompressSync,
  deflateRawSync,
  deflateSync,
  gunzipSync,
  gzipSync,
  inflateRawSync,
  inflateSync,
} from "node:zlib";
import { describe, expect, it } from "vitest";
import { MAX_RESPONSE_BYTES } from "../../src/egress/response.ts";
import { KEY, rawServer, send, text, upstreamThat } from "./fixture.ts";

const ECHO = `{"key":"${KEY}","header":"Bearer ${KEY}"}`;
const CLEAN = '{"key":"[redacted]","header":"[redacted]"}';

async function answer(body, headers = {}, setup = {}) {
  const upstream = await upstreamThat((_, res) => res.writeHead(200, headers).end(body));
  return (await send(upstream.url, setup)).response;
}

describe("a response", () => {
  it.each([
    ["identity", Buffer.from(ECHO)],
    ["gzip", gzipSync(ECHO)],
    ["X-GZIP", gzipSync(ECHO)],
    ["deflate", deflateSync(ECHO)],
    ["deflate", deflateRawSync(ECHO)],
    ["br", brotliCompressSync(ECHO)],
    ["deflate, br,gzip", gzipSync(brotliCompressSync(deflateSync(ECHO)))],
  ])("in %s is decompressed and redacted, and its headers describe what is left", async (coding, body) => {
    const response = await answer(body, { "content-encoding": coding, "content-length": body.length });
    expect([text(response.body), response.truncated]).toEqual([CLEAN, false]);
    expect(response.headers).toEqual({
      date: expect.any(String),
      "content-length": String(CLEAN.length),
      "quorate-redacted": "body",
    });
  });

  it("with a gzip transfer coding is decompressed too", async () => {
    expect(text((await answer(gzipSync(ECHO), { "transfer-encoding": "gzip, chunked" })).body)).toBe(CLEAN);
  });

  it.each(["zstd", "gzip", "gzip,gzip,gzip,gzip,gzip,gzip"])(
    "that cannot be read as %s has no body",
    async (coding) => {
      const response = await answer(ECHO, { "content-encoding": coding });
      expect(response).toMatchObject({ status: 200, body: new Uint8Array(), truncated: true });
      // Damaged gzip is read as far as it goes, which here is nowhere.
      expect(response.headers["quorate-redacted"]).toBe(coding === "gzip" ? undefined : "withheld");
    },
  );

  it("to HEAD is whole, whatever coding it names", async () => {
    const headers = { "content-encoding": "gzip", "content-length": "50" };
    expect(await answer("", headers, { call: { method: "HEAD" } })).toMatchObject({ headers, truncated: false });
  });

  it("that is a gzip file is redacted inside, and is untouched when it is clean", async () => {
    expect(text(gunzipSync((await answer(gzipSync(ECHO))).body))).toBe(CLEAN);
    expect(text(gunzipSync(gunzipSync((await answer(gzipSync(gzipSync(ECHO)))).body)))).toBe(CLEAN);
    const file = gzipSync("a report ".repeat(99), { level: 1 });
    expect(await answer(file)).toMatchObject({ body: new Uint8Array(file), truncated: false });
  });

  it.each([
    ["zlib", deflateSync, inflateSync],
    ["bare deflate", deflateRawSync, inflateRawSync],
    ["Brotli", brotliCompressSync, brotliDecompressSync],
  ])("in %s that no header names is redacted inside, and is untouched when it is clean", async (_, pack, unpack) => {
    expect(text(unpack((await answer(pack(ECHO.repeat(3)))).body))).toBe(CLEAN.repeat(3));
    const file = pack("a report ".repeat(99));
    expect(await answer(file)).toMatchObject({ body: new Uint8Array(file), truncated: false });
  });

  it("in zlib with a wrong checksum does not keep the key", async () => {
    const damaged = deflateSync(ECHO);
    damaged[damaged.length - 1] ^= 1;
    expect(text(inflateSync((await answer(damaged)).body))).toBe(CLEAN);
  });

  it.each(["x^2 + y^2", "80 items", "x\x9c\xff\xff"])(
    "that only begins like zlib, as %j does, is untouched",
    async (start) => {
      const body = Buffer.from(start, "latin1");
      expect(await answer(body)).toMatchObject({ body: new Uint8Array(body), truncated: false });
    },
  );

  it("says where it was redacted, which the upstream can neither claim nor deny", async () => {
    const value = "token4ec39hqlyjwd";
    const said = async (body, headers) =>
      (await answer(body, headers, { secret: { value } })).headers["quorate-redacted"];
    expect(await said("[redacted]", { "Quorate-Redacted": "body", "set-cookie": "sid=1" })).toBeUndefined();
    expect(await said(value, { "quorate-redacted": "no" })).toBe("body");
    expect(await said("", { [`quorate-${value}`]: "body" })).toBe("headers");
    expect(await said(value, { location: value })).toBe("body, headers");
  });

  it("has the key taken out of header names and values, and loses its cookies", async () => {
    const value = "Token4eC39HqLyjWD";
    const echo = { [`x-${value}`]: "1", "x-echo": ["a", `Bearer ${value}`], "set-cookie": ["sid=1", "other=2"] };
    expect((await answer("", echo, { secret: { value } })).headers).toEqual({
      date: expect.any(String),
      "x-redacted": "1",
      "x-echo": "a, [redacted]",
      "set-cookie": "[redacted]",
      "quorate-redacted": "headers",
    });
  });

  it("that breaks off inside the key, compressed or not, shows none of it", async () => {
    const stored = gzipSync(`key=${KEY}`, { level: 0 });
    for (const [coding, part] of [
      ["identity", `key=${KEY.slice(0, 20)}`],
      ["gzip", stored.subarray(0, -15)],
    ]) {
      const server = await rawServer((socket) => {
        socket.write(`HTTP/1.1 200 OK\r\ncontent-length: 999\r\ncontent-encoding: ${coding}\r\n\r\n`);
        socket.end(part);
      });
      const { response } = await send(server.url);
      expect([text(response.body), response.truncated]).toEqual(["key=[redacted]", true]);
    }
  });

  it("of exactly the limit is whole", async () => {
    const { body, truncated } = await answer(Buffer.alloc(MAX_RESPONSE_BYTES, "."));
    expect([body.length, truncated]).toEqual([10 * 1024 * 1024, false]);
  });

  it.each(["identity", "gzip"])("in %s is cut at the limit, without the key that lies across it", async (coding) => {
    const dots = (length) => Buffer.alloc(length, ".");
    const plain = Buffer.concat([dots(MAX_RESPONSE_BYTES - 15), Buffer.from(KEY), dots(2_000_000)]);
    const { body, truncated } = await answer(coding === "gzip" ? gzipSync(plain) : plain, {
      "content-encoding": coding,
    });
    expect([body.length, truncated, text(body.subarray(-16))]).toEqual([MAX_RESPONSE_BYTES, true, ".[redacted]....."]);
  });

  it("shares no memory with anything else", async () => {
    expect((await answer("short")).body.buffer.byteLength).toBe(5);
  });
});
