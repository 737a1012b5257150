import fc from "fast-check";
import { expect, test } from "vitest";
import { toAddress } from "../../programs-client/address.ts";
import { formatMemo, parseMemo } from "../../src/protocol/memos.ts";

const address = fc.uint8Array({ minLength: 32, maxLength: 32 }).map(toAddress);
const time = fc.nat();
const word = fc.stringMatching(/^[A-Za-z][\w.-]{0,39}$/);
const orNull = (value) => fc.option(value, { nil: null });
const memoOf = (type, fields) => fc.record({ type: fc.constant(type), ...fields }, { noNullPrototype: true });
const memos = fc.oneof(
  memoOf("policy", { council: address, hash: address, sequence: time, replaces: orNull(address) }),
  memoOf("request", { council: address, hash: address, expiresAt: time, summary: fc.string() }),
  memoOf("claim", { hash: address, key: address }),
  memoOf("resume", { hash: address, nonce: address }),
  memoOf("receipt", {
    hash: address,
    outcome: fc.constantFrom("executed", "failed", "unknown"),
    status: orNull(time),
    responseHash: orNull(address),
    secretId: orNull(word),
  }),
  memoOf("secret", { council: address, service: word, id: word, hash: address, expiresAt: orNull(time) }),
  memoOf("revoke", { council: address, service: word, id: orNull(word) }),
);

test("every memo reads back as it was written", () => {
  fc.assert(
    fc.property(memos, (memo) => void expect(parseMemo(formatMemo(memo))).toEqual(memo)),
    { seed: 1, numRuns: 300 },
  );
});

test("other versions, extra words and addresses of the wrong length are no memos", () => {
  const key = toAddress(new Uint8Array(32).fill(9));
  expect(parseMemo(`quorate:1 claim ${key} ${key}`)).toBeDefined();
  for (const text of [
    `quorate:2 claim ${key} ${key}`,
    `quorate:1 claim ${key} ${key} x`,
    `quorate:1 claim ${key} ${"z".repeat(44)}`,
    "gm",
  ]) {
    expect(parseMemo(text)).toBeUndefined();
  }
});
