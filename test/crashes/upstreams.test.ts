import { beforeAll, describe, expect, it } from "vitest";
import { post, useWorld } from "../gateway/harness.ts";
import { startUpstream } from "../support/upstream.ts";

describe("an upstream that", () => {
  let gone: string;
  beforeAll(async () => {
    const upstream = await startUpstream();
    gone = upstream.url;
    await upstream.close();
  });
  const world = useWorld({
    settings: { upstreamTimeout: 2 },
    policy: (url) => ({
      services: {
        bank: { url: `${url}/bank` },
        keyed: { url: `${url}/keyed`, auth: "none", idempotencyHeader: "Idempotency-Key" },
        gone: { url: gone, auth: "none" },
      },
      rules: [{ approvals: 1 }],
    }),
    // The first attempt at each call is never answered.
    handler: ({ url }, res) =>
      world.callsTo(url).length > 1 && res.writeHead(url.includes("busy") ? 429 : 200, { "retry-after": "600" }).end(),
  });
  const ended = async (service, path) => world.withReceipt((await world.voter1.request(post(path, { service }))).id);
  const keysTo = (path) => world.callsTo(path).map(({ headers }) => headers["idempotency-key"]);

  it.concurrent("answers too late gives unknown, and gets no second call", async () => {
    expect(await ended("bank", "/late")).toMatchObject({ status: "unknown", receipt: { outcome: "unknown" } });
    expect(world.callsTo("/late")).toHaveLength(1);
  });

  it.concurrent("answers too late and takes an idempotency key is asked again under that key", async () => {
    expect((await ended("keyed", "/again")).status).toBe("executed");
    expect(keysTo("/again")).toEqual([expect.any(String), keysTo("/again")[0]]);
  });

  it.concurrent("turns a retry away for ten minutes leaves the first attempt unknown", async () => {
    expect(await ended("keyed", "/busy")).toMatchObject({ status: "unknown", reason: expect.stringContaining("429") });
    expect([keysTo("/busy").length, new Set(keysTo("/busy")).size]).toEqual([2, 1]);
  });

  it.concurrent("refuses the connection gives failed", async () => {
    expect(await ended("gone", "/any")).toMatchObject({ status: "failed", receipt: { outcome: "failed" } });
  });
});

describe("a slow upstream", () => {
  const held = [];
  let holding = true;
  const world = useWorld({
    settings: { upstreamTimeout: 120 },
    policy: (url) => ({
      services: { bank: { url: `${url}/bank` }, quick: { url: `${url}/quick`, auth: "none" } },
      rules: [{ approvals: 1 }],
    }),
    handler: ({ url }, res) => (holding && url.startsWith("/bank") ? held.push(res) : res.end()),
  });

  it("gets 64 calls at once, keeps the rest unclaimed, and holds up no other service", async () => {
    await Promise.all(
      Array.from({ length: 64 }, (_, at) => world.voter1.request(post(`/${at}`, { id: `slow-${at}` }))),
    );
    await expect.poll(() => held.length).toBe(64);
    for (const id of ["next", "withdrawn"]) await world.voter1.request(post(`/${id}`, { id }));
    const quick = await world.voter1.request(post("/ping", { service: "quick" }));
    expect((await world.withReceipt(quick.id)).status).toBe("executed");
    expect([(await world.voter1.show("next")).status, held.length]).toEqual(["approved", 64]);
    await world.voter1.cancel("withdrawn");

    holding = false;
    for (const res of held) res.end();
    expect((await world.withReceipt("next")).status).toBe("executed");
    expect((await world.voter1.wait("withdrawn")).status).toBe("cancelled");
    for (let at = 0; at < 64; at++) expect((await world.voter1.wait(`slow-${at}`)).status).toBe("executed");
    const urls = world.callsTo("/bank").map(({ url }) => url);
    expect([urls.length, new Set(urls).size]).toEqual([65, 65]);
  });
});
