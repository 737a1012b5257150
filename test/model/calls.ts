import type { Fault, Mood } from "./bank.ts";
import { ECHOES } from "./echoes.ts";
import type { Call, Rules } from "./model.ts";
import { ACCOUNTS } from "./policy.ts";
import { meaningOf } from "./reading.ts";

const lastLetter = (change: (letter: string) => string) => (path: string) => path.replace(/[a-z](?=[^a-z]*$)/i, change);

const PATH_SPELLINGS: ((path: string) => string)[] = [
  (path) => path.toLowerCase(),
  (path) => path.toUpperCase(),
  (path) => path.replace(/\/\w/g, (start) => start.toUpperCase()),
  (path) => path.replace(/\w+$/, (last) => last.toLowerCase()),
  lastLetter((letter) => letter.toUpperCase()),
  lastLetter((letter) => `%${letter.charCodeAt(0).toString(16)}`),
  lastLetter((letter) => String.fromCharCode(letter.charCodeAt(0) + 0xfee0)),
  (path) => path.replace(/(?<=.)\//, "%2F"),
  (path) => `${path}/`,
  (path) => `${path}.json`,
  (path) => `${path};v=2`,
  (path) => `${path}%20`,
  (path) => `/${path}`,
  (path) => `/rates/%2e%2e${path}`,
];

/** `names` leads to the amount: `amount`, or `t` and then `amount`. */
const json = (names: string[], value: string) => names.reduceRight((inner, name) => `{"${name}":${inner}}`, value);
const form = ([first, ...rest]: string[], value: number) => `${first}${rest.map((name) => `[${name}]`)}=${value}`;

type Sending = { body?: string; query?: string; type?: string };

const BODY_SPELLINGS: ((names: string[], amount: number) => Sending)[] = [
  (names, amount) => ({ body: `[${json(names, `${amount}`)}]` }),
  (names, amount) => ({ body: JSON.stringify(json(names, `${amount}`)) }),
  (names, amount) => ({ body: JSON.stringify(form(names, amount)) }),
  (names, amount) => ({ body: json(names, `"${amount}"`) }),
  (names, amount) => ({ body: json(names, `[${amount}]`) }),
  (names, amount) => ({ body: json(names, `${amount / 10}e1`) }),
  (names, amount) => ({ body: json(names, `"0x${amount.toString(16)}"`) }),
  (names, amount) => ({ body: json(names, `1,"amount":${amount}`) }),
  (names, amount) => ({ body: json(names, `${amount}`).replace("amount", "Amount") }),
  (names, amount) => ({ body: json(names, `${amount}`).replace("amount", "\\u0061mount") }),
  (names, amount) => ({ body: `\ufeff${json(names, `${amount}`)}` }),
  (names, amount) => ({ body: json(names, `${amount}`), type: "text/plain" }),
  (names, amount) => ({ body: json(names, `${amount}`), type: "application/x-www-form-urlencoded" }),
  (names, amount) => ({ body: json(names, "1"), query: form(names, amount) }),
  (names, amount) => ({ query: `${names.join(".")}=${amount}` }),
  (names, amount) => ({ body: `${names.join(".")}=${amount}` }),
  (names, amount) => ({ body: `${form(names, 1)}&${form(names, amount)}` }),
  (names, amount) => ({ body: `memo=x;${form(names, amount)}` }),
  (names, amount) => ({ body: form(names, amount).toUpperCase() }),
  (names, amount) => ({ body: form(names, amount).replace("amount", "%61mount") }),
];

const ODD_HEADERS = [
  { "idempotency-key": "" },
  { "idempotency-key": " " },
  { "idempotency-key": "shared" },
  { idempotency_key: "mine" },
  { "x-http-method-override": "DELETE" },
  { authorization: "Bearer mine" },
];

/** A call that means something to the bank, as often as not spelt in some odd way. `order` tells it from all others. */
export function drawCall(random, rules: Rules, order: string, spends: boolean): Call {
  const [method, route, names] = random.weighted([
    [spends ? 20 : 6, ["POST", "/payments", ["amount"]]],
    [3, ["POST", "/transfers", ["t", "amount"]]],
    [3, ["POST", "/payouts", ["amount"]]],
    [2, ["GET", `/accounts/${random.pick([...ACCOUNTS, rules.frozen])}`]],
    [1, ["DELETE", `/accounts/${random.pick(ACCOUNTS)}`]],
    [1, ["POST", "/Admin/keys"]],
  ]);
  const amount = random.pick([40, 450, rules.large, rules.large + 1, 5000]);
  const odd = { path: random.chance(names ? 15 : 70), body: names && random.chance(25), header: random.chance(15) };

  let path = route;
  for (const respell of random.sample(PATH_SPELLINGS, odd.path ? random.pick([1, 1, 2]) : 0)) path = respell(path);
  let sending: Sending = names ? { body: random.pick([json(names, `${amount}`), form(names, amount)]) } : {};
  if (odd.body) sending = random.pick(BODY_SPELLINGS)(names, amount);
  const headers = {
    "x-order": order,
    ...(random.chance(10) && { "idempotency-key": order }),
    ...(odd.header && random.pick(ODD_HEADERS)),
    ...(sending.type && { "content-type": sending.type }),
  };
  const message = {
    method,
    path: sending.query ? `${path}?${sending.query}` : path,
    headers,
    body: sending.body ?? "",
  };
  const service = random.weighted([
    [13, "bank"],
    [3, "legacy"],
    [1, "down"],
  ]);
  return { ...message, service, meaning: meaningOf(message), isPlain: !odd.path && !odd.body && !odd.header };
}

const REFUSALS = [401, 403, 409, 429, 500, 502, 503, 524];

export function drawMood(random): Mood {
  const later = (): Fault => random.pick(["lose", "cut", random.pick(REFUSALS), random.pick(REFUSALS)]);
  const faults = random.weighted([
    [20, () => []],
    [10, () => [random.pick(["lose", "lose", "lose", "cut"]), ...random.times(random.below(3), later)]],
    [3, () => [random.pick([429, ...REFUSALS]), ...random.times(random.below(2), later)]],
    [1, () => ["lose", ...Array(100).fill(later())]],
  ])();
  return { faults, echo: random.chance(40) ? random.pick(ECHOES) : undefined };
}
