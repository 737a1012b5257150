import { gzipSync } from "node:zlib";
import { Octokit } from "@octokit/rest";
import Stripe from "stripe";
import { beforeAll, expect, test } from "vitest";
import { QuorateError } from "../../src/client/index.ts";
import { clientAs, useWorld } from "../gateway/harness.ts";
import { SECRET } from "../support/world.ts";

const BYTES = Uint8Array.of(0, 255, 254, 128);
const world = useWorld({
  policy: (url) => ({
    services: {
      bank: { url: `${url}/v1`, idempotencyHeader: "Idempotency-Key" },
      github: { url: `${url}/github` },
      files: { url: `${url}/github/files`, idempotencyHeader: "X-Once" },
      maps: { url: `${url}/maps` },
      left: { url: `${url}/twin`, auth: "none" },
      right: { url: `${url}/twin`, auth: "none" },
    },
    rules: [{ service: "bank", verb: "POST", approvals: 2 }, { verb: "DELETE", deny: true }, { approvals: 1 }],
  }),
  handler: ({ url, body }, res) => {
    const json = (status, value) =>
      res.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(value));
    if (url.endsWith("/gzip")) return res.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(BYTES));
    if (url.endsWith("/empty")) return res.writeHead(204).end();
    if (url.endsWith("/cut")) return res.writeHead(200, { "content-length": 99 }).write("half", () => res.destroy());
    if (url.endsWith("/silent")) return res.destroy();
    if (url.endsWith("/broken")) return json(503, {});
    if (url.endsWith("/missing")) return json(404, { message: "Not Found", error: { type: "invalid_request_error" } });
    if (url.endsWith("/issues?per_page=1")) res.setHeader("link", `<${world.upstream.url}${url}&page=2>; rel="next"`);
    json(200, url.includes("per_page") ? [{ url }] : { id: "obj_1", got: body.toString() });
  },
});

beforeAll(async () => {
  await world.voter1.addSecret({ service: "github", value: "ghp_real_token" });
  await world.voter1.addSecret({ service: "files", value: "files_real_key", header: "X-Api-Key" });
  await world.voter1.addSecret({ service: "maps", value: "maps_real_key", query: "key" });
});

const at = (path) => world.upstream.url + path;
const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );
const restarted = (name) => clientAs(world, world.keypairs[name]);
const pending = async () => (await world.voter1.list({ status: "pending" })).items;

async function nextPending() {
  await expect.poll(pending).toHaveLength(1);
  return (await pending())[0].id;
}

function stripeOf(client, options = {}) {
  const { hostname: host, port } = new URL(world.upstream.url);
  const httpClient = Stripe.createFetchHttpClient(client.fetch);
  return new Stripe("sk_placeholder", { host, port, protocol: "http", httpClient, ...options });
}

test("Stripe's SDK times out, retries and restarts while people vote, and pays once", async () => {
  const refund = (stripe) => stripe.refunds.create({ amount: 700, metadata: { a: "b" } }, { idempotencyKey: "r-1" });
  const timedOut = await failure(refund(stripeOf(world.agent, { timeout: 1500, maxNetworkRetries: 1 })));
  expect(timedOut.type).toBe("StripeConnectionError");
  const again = refund(stripeOf(await restarted("agent")));
  expect(await nextPending()).toBe("bank:r-1");
  await world.pass({ id: "bank:r-1" });
  expect(await again).toMatchObject({ got: "amount=700&metadata[a]=b" });
  expect(await refund(stripeOf(world.agent))).toMatchObject({ id: "obj_1" });
  expect(world.callsTo("/v1/refunds")).toMatchObject([
    { headers: { authorization: `Bearer ${SECRET}`, "idempotency-key": "r-1" } },
  ]);

  const once = stripeOf(world.voter1, { maxNetworkRetries: 0 });
  const other = await failure(once.refunds.create({ amount: 1 }, { idempotencyKey: "r-1" }));
  expect(other.detail).toMatchObject({ code: "id_conflict", details: { id: "bank:r-1" } });
  expect(await failure(once.customers.retrieve("missing"))).toMatchObject({ statusCode: 404 });
});

test("a rejection reaches Stripe's caller, and the SDK's own retry does not ask the voters again", async () => {
  const charge = failure(stripeOf(world.agent, { maxNetworkRetries: 1 }).charges.create({ amount: 9 }));
  const id = await nextPending();
  expect(id).toMatch(/^call-/);
  await world.voter1.reject(id);
  await world.voter2.reject(id);
  expect((await charge).detail).toMatchObject({ code: "rejected", details: { id } });
  expect(await pending()).toEqual([]);
  expect(world.callsTo("/v1/charges")).toEqual([]);
});

test("Octokit writes, pages and sees errors, and its placeholder goes nowhere", async () => {
  const octokit = new Octokit({ auth: "placeholder", baseUrl: at("/github"), request: { fetch: world.voter1.fetch } });
  const repo = { owner: "o", repo: "r" };
  expect((await octokit.issues.create({ ...repo, title: "Grüße" })).data.got).toBe('{"title":"Grüße"}');
  expect(await octokit.paginate(octokit.issues.listForRepo, { ...repo, per_page: 1 })).toHaveLength(2);
  expect(await failure(octokit.repos.get({ owner: "o", repo: "missing" }))).toMatchObject({ status: 404 });
  expect((await failure(octokit.repos.delete(repo))).cause).toMatchObject({ code: "denied" });
  expect(world.callsTo("/repos/").map((call) => call.headers.authorization)).toEqual(
    Array(4).fill("Bearer ghp_real_token"),
  );
});

test("a write without a key is never quietly made twice", async () => {
  const post = (client, signal) => client.fetch(at("/v1/payouts"), { method: "POST", body: "amount=5", signal });
  const impatient = new AbortController();
  const first = failure(post(world.voter1, impatient.signal));
  const id = await nextPending();
  expect(await failure(post(world.voter1))).toMatchObject({ code: "possible_duplicate", details: { id } });
  impatient.abort();
  expect(await first).toBeInstanceOf(QuorateError);
  expect(await first).toMatchObject({ name: "AbortError", code: "aborted", details: { id } });

  await world.pass({ id }, [world.voter2]);
  expect(await failure(post(await restarted("voter1")))).toMatchObject({ code: "possible_duplicate", details: { id } });
  expect((await post(world.voter1)).headers.get("quorate-id")).toBe(id);
  expect(world.callsTo("/v1/payouts")).toHaveLength(1);

  // Having had its answer, the caller means a second one.
  const second = post(world.voter1);
  await world.voter2.approve(await nextPending());
  expect((await second).headers.get("quorate-id")).not.toBe(id);
  expect(world.callsTo("/v1/payouts")).toHaveLength(2);
});

test("a retry after a 5xx or an unknown outcome gets the same again", async () => {
  for (const _ of [1, 2]) {
    expect((await world.voter1.fetch(at("/github/broken"), { method: "POST" })).status).toBe(503);
    const lost = await failure(world.voter1.fetch(at("/github/silent"), { method: "POST" }));
    expect(lost).toMatchObject({ code: "unknown", details: { id: expect.stringMatching(/^call-/) } });
  }
  expect([world.callsTo("/broken").length, world.callsTo("/silent").length]).toEqual([1, 1]);
});

test("it takes every kind of input, and drops the placeholder wherever the secret goes", async () => {
  const { fetch } = world.voter1;
  const headers = new Headers({ "X-Api-Key": "placeholder", "Content-Length": "4", "Quorate-Note": "Why" });
  const sent = await fetch(new Request(at("/github/files/blob"), { method: "PUT", headers, body: new Blob([BYTES]) }));
  expect(await world.voter1.show(sent.headers.get("quorate-id"))).toMatchObject({ service: "files", note: "Why" });
  expect(world.callsTo("/blob")).toMatchObject([
    { headers: { "x-api-key": "files_real_key" }, body: Buffer.from(BYTES) },
  ]);

  for (const body of [new URLSearchParams("a=1"), new Blob(["a=1"]).stream(), new TextEncoder().encode("a=1").buffer]) {
    expect((await (await fetch(new URL(at("/github/filesystem")), { method: "POST", body })).json()).got).toBe("a=1");
  }
  expect(world.callsTo("/filesystem").map((call) => call.headers.authorization)).toEqual(
    Array(3).fill("Bearer ghp_real_token"),
  );

  const body = new FormData();
  body.set("file", new Blob([BYTES]), "a.bin");
  for (const _ of [1, 2])
    await fetch(at("/github/files/form"), { method: "POST", body, headers: { "X-Once": "no id / 1" } });
  const forms = world.callsTo("/form");
  expect(forms).toHaveLength(1);
  const form = await new Response(forms[0].body, {
    headers: { "content-type": forms[0].headers["content-type"] },
  }).formData();
  expect(new Uint8Array(await form.get("file").arrayBuffer())).toEqual(BYTES);

  await fetch(at("/maps/find?q=a%20b+c&key=placeholder#top"));
  expect(world.callsTo("/maps/")[0].url).toBe("/maps/find?q=a%20b+c&key=maps_real_key");
});

test("a response is true to its body, and a cut one is an error", async () => {
  const { fetch } = world.voter1;
  const [binary, empty, head, cut] = await Promise.all([
    fetch(at("/github/gzip#part")),
    fetch(at("/github/empty")),
    fetch(at("/github/head"), { method: "HEAD" }),
    failure(fetch(at("/github/cut"))),
  ]);
  expect([binary.url, binary.clone().url]).toEqual([at("/github/gzip"), at("/github/gzip")]);
  expect([binary.headers.get("content-encoding"), binary.headers.get("content-length")]).toEqual([null, "4"]);
  expect(new Uint8Array(await binary.arrayBuffer())).toEqual(BYTES);
  expect([empty.status, empty.body, head.body]).toEqual([204, null, null]);
  expect(cut).toMatchObject({ code: "response_truncated", details: { status: 200, id: expect.any(String) } });
});

test("what the policy does not place, or the caller has aborted, is not sent", async () => {
  const { fetch } = world.voter1;
  const before = world.upstream.calls.length;
  expect(await failure(fetch(at("/v10/x")))).toMatchObject({ code: "unknown_service" });
  expect(await failure(fetch(at("/twin/x")))).toMatchObject({ code: "ambiguous_service" });
  expect(await failure(fetch(at("/v1/x"), { signal: AbortSignal.abort() }))).toMatchObject({ name: "AbortError" });
  expect(world.upstream.calls).toHaveLength(before);
});

test("an expiry is an error that names the request", async () => {
  const late = failure(world.agent.fetch(at("/v1/late"), { headers: { "Quorate-Expires": "10m" } }));
  const id = await nextPending();
  await world.advanceClock(700);
  expect(await late).toMatchObject({ code: "expired", details: { id } });
});
