import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { base58 } from "@scure/base";
import { beforeAll, describe, expect, test } from "vitest";
import { code, useWorld } from "../gateway/harness.ts";
import { quorate } from "../support/cli.ts";
import { SECRET } from "../support/world.ts";
import { byHand, flagsOf, refusal } from "./by-hand.ts";

const policy = (url) => ({
  services: { bank: { url: `${url}/bank` }, wide: { url, auth: "none" }, keyed: { url: `${url}/keyed` } },
  rules: [
    { service: "bank", endpoint: "/v1/charges", verb: "POST", approvals: 3 },
    { endpoint: "/orders", when: 'body.metadata.order_id == "6735"', approvals: 2 },
    { approvals: 1 },
  ],
});
const w = useWorld({ policy });
const JSON_TYPE = { "content-type": "application/json" };
const FORM_TYPE = { "content-type": "application/x-www-form-urlencoded" };
const ask = (call) => w.voter1.request({ service: "bank", method: "POST", ...call });
let hand;
let weakLane;

beforeAll(async () => {
  hand = await byHand(w);
  await w.voter1.addSecret({ service: "keyed", value: "keyed-value-0001", header: "X-Api-Key" });
  weakLane = (await w.voter1.wait((await ask({ path: "/harmless" })).id)).lane;
});

const smuggle = (call) => hand.smuggle(hand.write(call), weakLane, hand.write({ path: "/harmless" }));

describe("a call that a server may read another way", () => {
  test("has a harmless twin that goes through when it is written by hand", async () => {
    expect(await w.voter1.wait((await smuggle({ path: "/twin" })).id)).toMatchObject({ status: "executed" });
  });

  test.each([
    ["invalid_call", { path: "/v1/x/../charges" }],
    ["invalid_call", { path: "/v1/x/%2e%2e/charges" }],
    ["invalid_call", { path: "/v1/x/..;/charges" }],
    ["invalid_call", { path: "/v1//charges" }],
    ["invalid_call", { path: "/v1\\charges" }],
    ["invalid_call", { path: "/../outside" }],
    ["invalid_call", { path: "//other.example/x" }],
    ["invalid_call", { service: "wide", path: "@other.example/x" }],
    ["invalid_call", { method: "GET", path: "/x", headers: { "x-http-method-override": "DELETE" } }],
    ["invalid_call", { path: "/x?_method=DELETE" }],
    ["invalid_call", { path: "/x", headers: { host: "other.example" } }],
    ["invalid_call", { path: "/x", headers: { authorization: "Bearer mine" } }],
    [
      "ambiguous_body",
      { path: "/orders", headers: JSON_TYPE, body: '{"metadata":{"order_id":"6735","order_id":"1"}}' },
    ],
    ["ambiguous_body", { path: "/orders", headers: FORM_TYPE, body: "metadata[order_id]=6735&metadata[order_id]=1" }],
  ])("is refused as %s by the SDK, the gateway and the judge: %j", async (expected, call) => {
    const before = w.upstream.calls.length;
    expect(await refusal(ask(call))).toBe(expected);
    expect(await refusal(hand.quote(hand.write(call)))).toBe(expected);
    await expect(smuggle(call)).rejects.toThrow("The policy refuses it.");
    expect(w.upstream.calls).toHaveLength(before);
  });

  test.each(["/V1/Charges", "/v1/%63harges", "/v1%2Fcharges", "/v1/charges/", "/v1/charges;a", "/v1/charges.json"])(
    "needs the 3 approvals of /v1/charges when it is spelt %s",
    async (path) => {
      const { lane, approvals } = await ask({ path });
      expect(approvals.required).toBe(3);
      expect(await hand.propose(hand.write({ path }))).toMatchObject({ lane, status: "pending" });
      expect(await refusal(smuggle({ path }))).toBe("invalid_request");
      expect(w.callsTo(path)).toEqual([]);
    },
  );

  test.each(["x-api-key", "x_api_key"])("is not sent with %s, the secret's own header", async (name) => {
    const call = { service: "keyed", path: "/own-header", headers: { [name]: "mine" } };
    expect(await refusal(ask(call))).toBe("invalid_call");
    expect(await refusal(hand.quote(hand.write(call)))).toBe("invalid_call");
    const reason = expect.stringContaining("ERR_SECRET_HEADER");
    expect(await w.voter1.wait((await smuggle(call)).id)).toMatchObject({ status: "failed", reason });
    expect(w.callsTo("/own-header")).toEqual([]);
  });
});

test("a service that overlaps another draws a warning, and never carries the other's secret", async () => {
  const file = join(w.dir, "overlap.json");
  writeFileSync(file, JSON.stringify(policy(w.upstream.url)));
  const { stdout, stderr } = await quorate(["policy", "check", file]);
  expect(stdout + stderr).toMatch(/overlap/i);
  const call = { service: "wide", path: "/bank/v1/charges?overlap" };
  for (const { id } of [await ask(call), await hand.propose(hand.write(call))]) await w.voter1.wait(id);
  expect(w.callsTo("?overlap")).toHaveLength(2);
  expect(JSON.stringify(w.callsTo("?overlap"))).not.toContain(SECRET);
  const astray = hand.write({ path: "", url: `${w.upstream.url}/keyed/x` });
  await expect(hand.quote(astray)).rejects.toMatchObject(code("invalid_call"));
});

test("a form goes out as it is, and a condition sees its nested field", async () => {
  const call = { path: "/orders", headers: FORM_TYPE, body: "metadata[order_id]=6735" };
  for (const request of [await ask(call), await hand.propose(hand.write(call))]) {
    expect(request).toMatchObject({ status: "pending", approvals: { required: 2 } });
    await w.pass(request, [w.voter2]);
  }
  expect(w.callsTo("/orders").map(({ body }) => String(body))).toEqual([call.body, call.body]);
});

test("a voter sees every digit, the whole body and each hidden character, and the upstream gets those bytes", async () => {
  const body = `{"pad":"${"x".repeat(5000)}","id":7615917337495251231,"to":"a\u200Bb\u001B[2K"}`;
  const call = { path: "/v1/charges?seen", headers: JSON_TYPE, body, note: "rent\u200B\u001B[1A" };
  for (const request of [await ask(call), await hand.propose(hand.write(call))]) {
    const { stdout, stderr } = await quorate(["approve", request.id, ...flagsOf(w, "voter2")]);
    expect(stderr).toContain(body.replace("\u200B", "⟨U+200B⟩").replace("\u001B", "⟨U+001B⟩"));
    expect(stderr).toContain("rent⟨U+200B⟩⟨U+001B⟩[1A");
    expect(["\u200B", "\u001B"].filter((char) => (stdout + stderr).includes(char))).toEqual([]);
    await w.pass(request, [w.voter3]);
  }
  expect(w.callsTo("?seen").map((seen) => String(seen.body))).toEqual([body, body]);
});

describe("files as people save them", () => {
  const utf16 = (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const save = (name, content) => {
    writeFileSync(join(w.dir, name), content, { mode: 0o600 });
    return join(w.dir, name);
  };
  const head = () => `services:\n  bank: { url: "${w.upstream.url}/bank" }\nrules:\n`;

  test.each(["  - { approvals: 1, timeLok: 1h }\n", "  - { approvals: 3, approvals: 1 }\n"])(
    "a policy is refused with the line of %j",
    async (rule) => {
      const result = await quorate(["policy", "propose", save("bad.yaml", head() + rule), "--json", ...flagsOf(w)]);
      expect([result.code, result.json.error.message]).toEqual([1, expect.stringMatching(/(line |:)4\b/)]);
    },
  );

  test("a policy and a wallet's base58 key, in UTF-16 with CRLF, read as the clean ones do", async () => {
    const key = save("wallet.txt", utf16(`${base58.encode(w.keypairs.voter1.secretKey)}\n`));
    const file = save("saved.yaml", utf16(`${head()}  - { verb: post, approvals: "2" }\n`));
    await w.pass((await quorate(["policy", "propose", file, "--json", ...flagsOf(w), "--keypair", key])).json);
    expect((await w.voter1.policy()).rules).toEqual([{ verb: "POST", approvals: 2 }]);
  });
});
