import { expect, test } from "vitest";
import { encodePath, encodeQuery, readingsOf, splitPath } from "../../src/protocol/call/path.ts";
import { compileEndpoint, matchEndpoint, paramsOf } from "../../src/protocol/policy/endpoint.ts";
import { refused, verdict } from "./fixtures.ts";

const readings = (path) => verdict(() => readingsOf(splitPath(path)).map((segments) => `/${segments.join("/")}`));

test.each([
  ["/a/b", []],
  ["/a/", ["/a"]],
  ["/%61", ["/a"]],
  ["/%u0061", ["/a"]],
  ["/a\\b", ["/a/b"]],
  ["/a;b/c", ["/a/c"]],
  ["/\u2003a", ["/a", "/ a"]],
  ["/a+.+/b", ["/a/b"]],
  ["/a+b.c/d", []],
  ["/a\u00ADb", ["/ab"]],
  ["/İ", ["/i"]],
  ["/v.1/a.b.c", ["/v.1/a.b", "/v.1/a"]],
  ["/.a", []],
  ["/.a.b", ["/.a"]],
  ["/a?b/c", ["/a"]],
  ["/a/b#c/d", ["/a/b"]],
])("a server may take %j for itself, for %j, and for nothing else", (path, others) => {
  const [literal, ...rest] = readings(path);
  expect([literal, rest.sort()]).toEqual([path, others.sort()]);
});

test.each([
  ["/a/..", '"." or ".."'],
  ["/.+/a", '"." or ".."'],
  ["/%20../a", '"." or ".."'],
  ["/a/b%0A", "an encoded control character"],
  ["/%ff", "not UTF-8"],
  ["/A;a/%2541/ｂ./c%2Fd//e.f.g", "more than 128 ways"],
])("the path %j is refused for %s", (path, cause) => {
  expect(readings(path)).toEqual(refused("invalid_call", cause));
});

test("a path may have 256 segments, and no more", () => {
  expect(readings("/a".repeat(256))).toHaveLength(1);
  expect(readings("/a".repeat(257))).toEqual(refused("invalid_call", "more than 256 segments"));
});

test.each([encodePath, encodeQuery])("encoding keeps an escape, and escapes a % that starts none", (encode) => {
  expect(encode("%2f%2g%zz%")).toBe("%2f%252g%25zz%25");
});

test.each([
  ["a/b", "starting with a slash"],
  ["/a?b=1", "must be a plain path"],
  ["/a//b", "must be a plain path"],
  ["/a b", "must be a plain path"],
  ["/users/:id", "variable segment as {name}"],
  ["/users/<id>", "variable segment as {name}"],
  ["/users/$userId", "variable segment as {name}"],
  ["/{a}{b}", "one {name} or * in each segment"],
  ["/*-to-*", "one {name} or * in each segment"],
  ["/**/a", "** only as its last"],
  ["/{1}", "one {name}"],
  ["/{a}/{b}/{a}", "the same {name} twice"],
])("the endpoint %s is refused", (endpoint, cause) => {
  expect(verdict(() => compileEndpoint(endpoint))).toEqual(refused("invalid_policy", cause));
});

function paramsIn(source, path, fit) {
  const endpoint = compileEndpoint(source);
  const captures = matchEndpoint(endpoint, splitPath(path), fit);
  return captures && paramsOf(endpoint, captures);
}

test.each([
  ["/$batch", "/$batch", {}],
  ["/$metadata/a", "/$metadata/a", {}],
  ["/*/*/{card-id}", "/a/b/c%20d", { "card-id": "c d" }],
  ["/{a}/{b}/**", "/1/2/3/4", { a: "1", b: "2" }],
  ["/jobs/v{id}:cancel", "/jobs/v7:cancel", { id: "7" }],
  ["/jobs/v{id}:cancel", "/jobs/v:cancel", undefined],
  ["/jobs/v{id}:cancel", "/jobs/w7:cancel", undefined],
  ["/jobs/v{id}:cancel", "/jobs/v7:resume", undefined],
  ["/a/*", "/a/", undefined],
  ["/a/b/**", "/a", undefined],
  ["/a", "/A", undefined],
  ["/A.json", "/a", undefined],
])("as it is written, %s takes of %s the params %j", (endpoint, path, params) => {
  expect(paramsIn(endpoint, path, "exact")).toEqual(params);
});

test.each([
  ["/A.json", "/a", ["respelled", "wide"]],
  ["/v{id}x", "/V7X", ["respelled", "wide"]],
  ["/a/*", "/a/b/c", ["wide"]],
  ["/a/{id}", "/a/b/c", []],
  ["/*/a", "/b/a/c", []],
  ["/a/**", "/a/b/c", ["exact", "respelled", "wide"]],
])("%s fits %s in these ways: %j", (endpoint, path, fits) => {
  expect(["exact", "respelled", "wide"].filter((fit) => paramsIn(endpoint, path, fit))).toEqual(fits);
});

test("a path may have 128 readings", () => {
  expect(readings("/A/b;x/%63/ｄ/e+/f\\g/")).toHaveLength(128);
});
