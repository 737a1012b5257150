import { describe, expect, it } from "vitest";
import { startUpstream } from "../support/upstream.ts";
import { approved, KEY, oneTimeSeed, openEgress, rawServer, secretFor, send, text, upstreamThat } from "./fixture.ts";

const failed = (code) => ({ outcome: "failed", retryable: true, reason: expect.stringContaining(code) });
const impatient = { timeoutMs: 1000 };

describe("a call has failed", () => {
  it("when the connection is refused", async () => {
    const upstream = await startUpstream();
    await upstream.close();
    expect(await send(upstream.url)).toEqual(failed("ECONNREFUSED"));
  });

  it.each([
    ["ENOTFOUND", () => Promise.reject(Object.assign(new Error(KEY), { code: "ENOTFOUND" }))],
    ["ENODATA", async () => []],
    ["ETIMEDOUT", () => new Promise(() => {})],
  ])("when its name does not resolve (%s)", async (code, resolve) => {
    const result = await send("http://api.test", { options: { resolve, timeoutMs: 100 } });
    expect(result).toEqual(failed(code));
    expect(result.reason).not.toContain(KEY);
  });

  it("when the TLS handshake breaks or stalls", async () => {
    const broken = await rawServer((socket) => socket.end("HTTP/1.1 400 Bad Request\r\n\r\n"));
    expect(await send(`https://127.0.0.1:${broken.port}`)).toEqual(failed("No TLS connection"));
    const silent = await rawServer();
    expect(await send(`https://127.0.0.1:${silent.port}`, { options: { timeoutMs: 100 } })).toEqual(
      failed("ETIMEDOUT"),
    );
  });
});

describe.each(["GET", "POST"])("a %s is unknown, and is not sent again,", (method) => {
  it.each([
    ["closes", (socket) => socket.end()],
    ["resets", (socket) => socket.resetAndDestroy()],
    ["echoes the request in place of an answer", (socket, bytes) => socket.end(bytes)],
    ["sends only an interim status", (socket) => socket.end("HTTP/1.1 103 Early Hints\r\n\r\n")],
    ["switches protocols", (socket) => socket.write("HTTP/1.1 101 OK\r\nconnection: upgrade\r\nupgrade: x\r\n\r\n")],
    ["answers too late", () => {}],
  ])("when the upstream %s", async (_, answer) => {
    const server = await rawServer(answer);
    const result = await send(server.url, { call: { method }, options: impatient });
    expect(result).toEqual({ outcome: "unknown", reason: expect.stringMatching(/\([A-Z_]+\)\.$/) });
    expect(result.reason).not.toContain(KEY);
    expect(server.sockets).toHaveLength(1);
  });
});

describe("a call is executed", () => {
  it.each([401, 421, 429, 500, 503])("once, when the answer is %i", async (status) => {
    const upstream = await upstreamThat((_, res) => res.writeHead(status, { "retry-after": "0" }).end());
    expect((await send(upstream.url, { call: { method: "GET" } })).response.status).toBe(status);
    expect(upstream.calls).toHaveLength(1);
  });

  it.each([
    ["ends early", (socket) => socket.end("HTTP/1.1 201 OK\r\ncontent-length: 99\r\n\r\nhalf")],
    ["stalls", (socket) => socket.write("HTTP/1.1 201 OK\r\ncontent-length: 99\r\n\r\nhalf")],
    [
      "lacks its last chunk",
      (socket) => socket.end("HTTP/1.1 201 OK\r\nconnection: close\r\ntransfer-encoding: chunked\r\n\r\n4\r\nhalf\r\n"),
    ],
    ["has a bad chunk", (socket) => socket.end("HTTP/1.1 201 OK\r\ntransfer-encoding: chunked\r\n\r\n4\r\nhalf\r\nzz")],
  ])("and marked as truncated when the body %s", async (_, answer) => {
    const { response } = await send((await rawServer(answer)).url, { options: impatient });
    expect([response.status, text(response.body), response.truncated]).toEqual([201, "half", true]);
  });

  it.each(["100 Continue", "102 Processing", "103 Early Hints"])("with the status that follows %s", async (interim) => {
    const server = await rawServer((socket) => socket.end(`HTTP/1.1 ${interim}\r\n\r\nHTTP/1.0 200 OK\r\n\r\nall`));
    const { response } = await send(server.url);
    expect([response.status, text(response.body), response.truncated]).toEqual([200, "all", false]);
  });

  it("whatever its headers are named", async () => {
    const head = "HTTP/1.1 200 OK\r\nconstructor: a\r\n__proto__: b\r\ncontent-length: 0\r\n\r\n";
    const { response } = await send((await rawServer((socket) => socket.end(head))).url);
    expect(Object.keys(response.headers)).toEqual(["constructor", "__proto__", "content-length"]);
  });

  it("each time, against a server that promises keep-alive and then drops the socket", async () => {
    const server = await rawServer((socket) => {
      socket.write("HTTP/1.1 200 OK\r\nconnection: keep-alive\r\ncontent-length: 0\r\n\r\n");
      socket.once("data", () => socket.resetAndDestroy());
    });
    const egress = openEgress();
    for (let round = 0; round < 5; round++) {
      const result = await egress.send(approved(server.url), { secret: secretFor(server.url), oneTimeSeed });
      expect(result.outcome).toBe("executed");
    }
    expect(server.sockets).toHaveLength(5);
  });

  it("beside a slow one, which closing waits for while it refuses new ones", async () => {
    const held = [];
    const { url } = await upstreamThat((call, res) => (call.url === "/slow" ? held.push(res) : res.end()));
    const egress = openEgress();
    const call = (path) => egress.send(approved(url, { path }), { secret: secretFor(url), oneTimeSeed });
    const slow = call("/slow");
    await expect.poll(() => held.length).toBe(1);
    expect((await call("/fast")).outcome).toBe("executed");

    const events = [];
    const closing = egress.close().then(() => events.push("closed"));
    expect(await call("/late")).toEqual(failed("ERR_CLOSED"));
    held[0].end(() => events.push("answered"));
    await closing;
    expect([(await slow).outcome, events]).toEqual(["executed", ["answered", "closed"]]);
  });
});
