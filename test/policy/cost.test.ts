import { expect, test } from "vitest";
import { LIMITS } from "../../src/protocol/policy/limits.ts";
import { matchRule } from "../../src/protocol/policy/match.ts";
import { approvalsFor, callOf, policyOf } from "./fixtures.ts";

test("a path may have 256 segments under any reading, and no more", () => {
  const policy = policyOf([{ approvals: 1 }]);
  const longest = `GET ${"/a".repeat(LIMITS.pathSegments)}`;
  expect(["", "/a", "%2Fa"].map((more) => approvalsFor(policy, longest + more))).toEqual([
    1,
    "invalid_call",
    "invalid_call",
  ]);
});

test("the most rules decide an ordinary call, and refuse a path that is too costly to match", () => {
  const rule = (_, at) => ({ endpoint: "/{id}/**", when: `params.id != "${at}"`, approvals: 2 });
  const policy = policyOf(Array.from({ length: LIMITS.rules }, rule));
  expect(approvalsFor(policy, "HEAD /cus_Ab12Cd34Ef56/report.json")).toBe(2);
  const costly = callOf(policy, `HEAD /${"%41".repeat(2000)}/b;x/c.d`);
  expect(() => matchRule(policy, costly)).toThrow(`more than ${LIMITS.matchingSteps} steps`);
});

test("errors that a condition swallows count against its steps", () => {
  const policy = policyOf([{ when: "body.all(a, body.all(b, b.missing || true))", approvals: 1 }]);
  const over = (count) => approvalsFor(policy, "POST /x", { body: JSON.stringify(Array(count).fill({})) });
  expect([over(100), over(150)]).toEqual([1, "when_failed"]);
});

test("counting steps does not make the largest condition too large", () => {
  const policy = policyOf([{ when: `${"false || ".repeat(LIMITS.expressionNodes / 2 - 1)}true`, approvals: 1 }]);
  expect(approvalsFor(policy, "GET /x")).toBe(1);
});

test.each([
  ["a chain of names", `body${".a".repeat(250)} == 1`],
  ["a chain of indexes", `body${'["a"]'.repeat(125)} == 1`],
  ["many tests of presence", Array(60).fill("has(body.a)").join("||")],
  ["many comparisons with the path", Array(60).fill('path != ""').join("||")],
  ["many loops", Array(50).fill("body.all(a, a)").join("||")],
])("watching %s does not make a large condition too large", (_, when) => {
  expect(policyOf([{ when, approvals: 1 }]).rules).toEqual([{ when, approvals: 1 }]);
});
