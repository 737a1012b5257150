import { expect, test } from "vitest";
import { readValues } from "../../src/protocol/call/content.ts";
import { readForm } from "../../src/protocol/call/form.ts";
import { readJson } from "../../src/protocol/call/json.ts";
import { foldName } from "../../src/protocol/call/values.ts";
import { refused, verdict } from "./fixtures.ts";

const FORM = "application/x-www-form-urlencoded";
const ambiguous = (cause) => refused("ambiguous_body", cause);

function plain(value) {
  if (Array.isArray(value)) return value.map(plain);
  return value instanceof Map ? Object.fromEntries([...value].map(([name, item]) => [name, plain(item)])) : value;
}
const form = (text) => verdict(() => plain(readForm(text)));
const json = (text) => verdict(() => plain(readJson(text)));
const callOf = (body, headers) => ({ body: Buffer.from(body).toString("base64"), headers });
const bodyOf = (body, type, headers = {}) =>
  verdict(() => plain(readValues(callOf(body, type ? { "content-type": type, ...headers } : headers), "").body));

test.each([
  ["&a&&b=&", { a: "", b: "" }],
  ["a=1=2&b=x;y&c=;", { a: "1=2", b: "x;y", c: ";" }],
  ["a+b=c+%2B%0A", { "a b": "c +\n" }],
  ["a[b]=x]=y&c%5Bd%5d=]=", { a: { b: "x]=y" }, c: { d: "]=" } }],
  ["ab[cd][ef]=1&ab[cd][g][]=2&ab[cd][g][]=3", { ab: { cd: { ef: "1", g: ["2", "3"] } } }],
  ["a[1]=y&a[0]=x", { a: ["x", "y"] }],
  ["a[b][0]=x", { a: { b: ["x"] } }],
  ["a[0]=x&a[2]=y", { a: { 0: "x", 2: "y" } }],
])("the form %s holds %j", (text, values) => {
  expect(form(text)).toEqual(values);
});

test.each([
  ["a=1;bc=2", "split fields at a semicolon"],
  ["a=b]=c", '"]=" unencoded'],
  ["a[b]c=d%5D=e", '"]=" unencoded'],
  ["=1", 'the name "" is not plain'],
  ["a[b]c=1", 'the name "a[b]c" is not plain'],
  ["]a=1", "not plain"],
  ["a[=1", "not plain"],
  ["a[][b]=1", "not plain"],
  ["a[b][][c]=1", "not plain"],
  ["a=%ff", "not UTF-8"],
  ["a=%00", "control character"],
  ["a=1\n", "raw line break"],
  ["a=1&a[b]=2", '"a[b]" is given twice'],
  ["a[]=1&a=2", '"a" is given twice'],
  ["a[b]=1&a[]=2", '"a[]" is given twice'],
  ["a[b]=1&a[B]=2", '"B" is given twice'],
  ["constructor=1", 'the name "constructor"'],
  ["a%0Ab=1", "it holds the name"],
])("the form %j reads two ways: %s", (text, cause) => {
  expect(form(text)).toEqual(ambiguous(cause));
});

test.each([
  [' { "a" : [ 1 , -20 , 1.5 , 1e2 ] ,\n"b" : { } } ', { a: [1n, -20n, 1.5, 100], b: {} }],
  ['["a\\"b\\\\", "[{,: \\n}]", true, false, null]', ['a"b\\', "[{,: \n}]", true, false, null]],
  [`-${"9".repeat(100)}`, 1n - 10n ** 100n],
  ['"12"', "12"],
])("the JSON %j is read exactly", (text, values) => {
  expect(json(text)).toEqual(values);
});

test.each([
  ["[1,]", "not valid JSON"],
  ["1e999", "a number too large"],
  ["9".repeat(101), "a number too large"],
  [`-${"9".repeat(101)}`, "a number too large"],
  ['"\\u0000"', "NUL or a lone surrogate"],
  ['"\\ud800"', "NUL or a lone surrogate"],
  ['{"\\ud800":1}', "it holds the name"],
])("the JSON %s reads two ways: %s", (text, cause) => {
  expect(json(text)).toEqual(ambiguous(cause));
});

test.each([
  ["lists", (depth) => readJson("[".repeat(depth) + "]".repeat(depth))],
  ["lists around a number", (depth) => readJson(`${"[".repeat(depth)}1${"]".repeat(depth)}`)],
  ["objects", (depth) => readJson(`${'{"a":'.repeat(depth - 1)}{}${"}".repeat(depth - 1)}`)],
  ["a form's names", (depth) => readForm(`a${"[a]".repeat(depth - 1)}=1`)],
])("%s nest 64 deep, and no more", (_, read) => {
  expect(read(64)).toBeInstanceOf(Object);
  expect(verdict(() => read(65))).toEqual(ambiguous("nested more than 64 deep"));
});

test("a body holds 20,000 values, and no more", () => {
  expect(readJson(`[${Array(19_999).fill(0)}]`)).toHaveLength(19_999);
  expect(json(`[${Array(20_000).fill(0)}]`)).toEqual(ambiguous("more than 20000 values"));
  expect(form(`${"a[b]".padEnd(148, "[b]")}[]=1&`.repeat(401))).toEqual(ambiguous("more than 20000 values"));
});

test.each([
  "application/json",
  "Application/JSON ; Charset=UTF-8",
  'application/json;charset="utf8";',
  "application/vnd.api+json;  version=2.1",
])("a body of type %s is JSON", (type) => {
  expect(bodyOf('{"a":1}', type, { "content-encoding": "identity" })).toEqual({ a: 1n });
});

test.each(["text/plain", "text/json", "application/jsonl", "x-application/json", "text/plain; charset=latin1"])(
  "a body of type %s is not read",
  (type) => expect(bodyOf('{"a":1}', type)).toBeUndefined(),
);

test.each([
  ["{}", undefined, "no single content-type"],
  ["{}", "text/plain,application/json", "no single content-type"],
  ["{}", "multipart/form-data; boundary=b", "the body is multipart"],
  ["{}", "application/json; a=b; charset=utf-16", "a charset other than UTF-8"],
  ["{}", 'application/json; charset="utf-8', "a charset other than UTF-8"],
  ["{}", "application/json; a=b, text/xml", "an odd parameter"],
  [[0x22, 0xff, 0x22], "application/json", "the body is not UTF-8"],
  ["\uFEFFa=1", FORM, "a byte-order mark"],
  ['  {"a":1}', FORM, "looks like JSON or XML"],
  ["<a/>", FORM, "looks like JSON or XML"],
])("the body %j of type %s reads two ways: %s", (body, type, cause) => {
  expect(bodyOf(body, type)).toEqual(ambiguous(cause));
});

test("a compressed body is not read, and a form may hold JSON in a value", () => {
  expect(bodyOf("a=1", FORM, { "content-encoding": "br" })).toEqual(ambiguous("it has a content-encoding"));
  expect(bodyOf('a={"b":1}', FORM)).toEqual({ a: '{"b":1}' });
});

test("names count as one if they differ only in case, width, outer spaces or a lone separator", () => {
  const same = ["order_id", "orderId", "ORDER-ID", "order.id", "order id", " orderid ", "ｏrderid"];
  expect(new Set(same.map(foldName)).size).toBe(1);
  const apart = ["orderid", "_orderid", "orderid_", "order__id"];
  expect(new Set(apart.map(foldName)).size).toBe(4);
});

test("a refusal quotes little of a long name, and says what to do", () => {
  const message = form(`${"a".repeat(5000)}[=1`);
  expect(message.length).toBeLessThan(400);
  expect(message).toEqual(ambiguous("Send each value once"));
});

test("a name may not be in both the body and the query", () => {
  const read = (query) => verdict(() => readValues(callOf("a_b=1", { "content-type": FORM }), query).query.size);
  expect([read("aB=2"), read("c=2")]).toEqual([ambiguous('"aB" is given twice'), 1]);
});

test("a form's fields are counted whatever its content-type's parameters say", () => {
  const { formFields } = readValues(callOf("a=1&&b=2", { "content-type": `${FORM}; profile=json` }), "c=1&d=2");
  expect(formFields).toEqual({ body: 3, query: 2 });
});
