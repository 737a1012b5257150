import { createHmac } from "node:crypto";
import aws4 from "aws4";
import { expect, test } from "vitest";
import { signForAws } from "../../src/egress/sigv4.ts";
import { send, text, upstreamThat } from "./fixture.ts";

const keys = { accessKeyId: "AKIDEXAMPLE", secretAccessKey: "wJalrXUtnFEMI/K7MDENG+bPxRfiCYEXAMPLEKEY" };
const value = `${keys.accessKeyId}:${keys.secretAccessKey}`;
const sessionToken = "FwoGZXIvYXdzE/session+token==";
const region = "us-east-1";

// From AWS's Signature Version 4 test suite.
test.each([
  ["get-vanilla", "GET", "/", "5fa00fa31553b73ebf1942676e86291e8372ff2a2260956d9b8aae1d763fbf31"],
  ["post-vanilla", "POST", "/", "5da7c1a2acd57cee7505fc6676e4e544621c30862966e37dddb68e92efbe5d6b"],
  [
    "get-vanilla-query-order-key-case",
    "GET",
    "/?Param2=value2&Param1=value1",
    "b97d918cfa904a5beff61c982a1b6f458b799221646efd99d3219ec94cdf2500",
  ],
])("the signature of %s is the one that AWS publishes", async (_, method, path, signature) => {
  const call = { origin: "https://example.amazonaws.com", method, path, headers: [], body: new Uint8Array() };
  const { headers } = await signForAws(call, { region, service: "service" }, value, new Date("2015-08-30T12:36:00Z"));
  expect(new Map(headers).get("authorization")).toContain(`SignedHeaders=host;x-amz-date, Signature=${signature}`);
});

test.each([
  ["execute-api", "/a%20b/c:d/%C3%A9?z=1&a=x%20y&a=b&empty=&bare&q=it's*"],
  ["s3", "/bucket/a%20b/c%2Bd(1).txt?uploads&prefix=x%2Fy"],
])("a second implementation signs what %s received alike", async (service, path) => {
  const upstream = await upstreamThat();
  const call = { path, body: '{"a":"é"}', headers: { "content-type": "application/json", "x-amz-meta-a": "b  c" } };
  const secret = { value: `${value}:${sessionToken}`, placement: { kind: "sigv4", region, service } };
  await send(upstream.url, { call, secret });

  const [{ method, url, headers, body }] = upstream.calls;
  const names = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1].split(";");
  expect(names).toEqual(expect.arrayContaining(["content-type", "x-amz-meta-a", "x-amz-security-token", "signature"]));
  expect(url).toBe(path);
  const signed = Object.fromEntries(names.map((name) => [name, headers[name]]));
  const request = { method, path: url, body, region, service, headers: signed, doNotModifyHeaders: true };
  const signer = new aws4.RequestSigner(request, keys);
  signer.datetime = headers["x-amz-date"];
  expect(headers.authorization).toBe(signer.authHeader());
  if (service === "s3") expect(headers["x-amz-content-sha256"]).toMatch(/^[0-9a-f]{64}$/);
});

test("the secret key, the signing key, the signature and the session token are redacted", async () => {
  const upstream = await upstreamThat(({ headers }, res) => {
    const signingKey = [headers["x-amz-date"].slice(0, 8), region, "s3", "aws4_request"].reduce(
      (key, part) => createHmac("sha256", key).update(part).digest(),
      `AWS4${keys.secretAccessKey}`,
    );
    const derived = [signingKey.toString("hex"), signingKey.toString("base64url"), headers.authorization.slice(-64)];
    res.end([keys.secretAccessKey, headers["x-amz-security-token"], ...derived].join(","));
  });
  const secret = { value: `${value}:${sessionToken}`, placement: { kind: "sigv4", region, service: "s3" } };
  const { response } = await send(upstream.url, { secret });
  expect(text(response.body).split(",")).toEqual(Array(5).fill("[redacted]"));
});
