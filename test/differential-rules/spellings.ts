import fc from "fast-check";

/** Calls to the bank. `plain` marks those written as any client would write them. */
export function generateCalls(count, seed) {
  return fc.sample(fc.gen(), { numRuns: count, seed, unbiased: true }).map((generate) => {
    const pick = (...options) => options[generate(fc.nat, options.length - 1)];
    return spell(pick, meaning(pick));
  });
}

function meaning(pick) {
  const amount = pick(5, 5000, 5000);
  return pick(
    { path: "/charges", body: { amount } },
    { method: pick("GET", "HEAD"), path: "/secrets/key" },
    { path: "/Admin/users" },
    { path: `/repos/${pick("Payments", "Ledger2", "web")}` },
    { path: `/teams/${pick("Owners", "staff", "design")}` },
    { path: "/pay", body: { amount, note: "x" } },
    { path: "/transfer", body: { t: { amount } } },
    { path: "/orders", body: { items: [{ amount: 1 }, { amount }] } },
    { path: "/users", body: { tags: ["user", pick("admin", "admin", "guest")] } },
    { path: "/refunds", query: pick({}, { dry_run: 1 }) },
    { method: "DELETE", path: "/items/7", query: pick({}, { force: 1 }, { _purge: 1 }) },
  );
}

const percent = (character) => `%${character.charCodeAt(0).toString(16)}`;

function spell(pick, { method = "POST", path, query = {}, body }) {
  let plain = true;
  /** Makes one of these changes, one time in `odds`. */
  const sometimes = (odds, value, ...changes) => {
    if (pick(...Array(odds).keys()) !== 0) return value;
    plain = false;
    return pick(...changes)(value);
  };
  const someLetter = (change) => (text) => {
    const at = pick(...Array(text.length).keys());
    return text.replace(/[a-z]/gi, (letter, index) => (index === at ? change(letter) : letter));
  };
  const cases = [(text) => text.toLowerCase(), (text) => text.toUpperCase(), someLetter((one) => one.toUpperCase())];

  const respellPath = (text) =>
    sometimes(
      3,
      text,
      ...cases,
      (given) => given.replace(/[^/]+$/, pick(...cases)),
      someLetter(percent),
      someLetter((letter) => String.fromCharCode(letter.charCodeAt(0) + 0xfee0)),
      (given) => given + pick("/", "/.", "%2F", "%20", ";v=1", ".json", "%3Fa", "%00", "%0A"),
      (given) => given.replace(/(?<=.)\//, pick("%2F", "%2f%2F", "//", "/./", "%5C", ";a/")),
      (given) => pick("/x/..", "/x/%2e%2e", "/x%2F..", "/%2F", "/.", "/index.php", "/app.php") + given,
      (given) => given.replace("%", "%25"),
    );
  const respellName = (name) =>
    sometimes(
      10,
      name,
      ...cases,
      (given) => given.replace("_", pick(".", " ", "[", "-")),
      (given) => pick(` ${given}`, `${given} `, `[${given}]`, `${given}[]`, `${given}\0x`, `${given}.`),
    );

  function reshape(value) {
    if (typeof value !== "object")
      return sometimes(
        12,
        value,
        String,
        (one) => [one],
        (one) => `${one}e0`,
      );
    const inner = Array.isArray(value)
      ? value.map(reshape)
      : Object.fromEntries(Object.entries(value).map(([name, child]) => [respellName(name), reshape(child)]));
    return sometimes(
      5,
      inner,
      (one) => [one],
      (one) => JSON.stringify(one),
      (one) =>
        Object.fromEntries(
          Object.entries(one).map(([name, child]) => [name.replace(/^\d/, pick("1$&", "k$&")), child]),
        ),
      (one) => Object.fromEntries(pairsOf(one)),
    );
  }

  function pairsOf(value) {
    const join = sometimes(
      3,
      (owner, name) => `${owner}[${name}]`,
      () => (owner, name) => `${owner}.${name}`,
      () => (owner, name) => `${owner}[${name.replace(/^\d$/, "")}]`,
    );
    const walk = (child, name) =>
      typeof child === "object"
        ? Object.entries(child).flatMap(([key, one]) => walk(one, name ? join(name, key) : key))
        : [[name, child]];
    return walk(value, "");
  }

  function form(value) {
    const fields = pairsOf(value).map(([name, one]) => [name, one].map(encodeURIComponent).join("="));
    if (fields.length === 0) return "";
    const decoys = fields.map((one) => one.replace(/=.*/, "=1"));
    return sometimes(
      4,
      fields.join("&"),
      (text) => pick([text, ...decoys], [...decoys, text]).join("&"),
      (text) => `${decoys.join("&").replaceAll("%5B", ".").replaceAll("%5D", "")}&${text}`,
      (text) => text.replaceAll("%5B", "[").replaceAll("%5D", "]"),
      (text) => `x=1;${text}`,
      (text) => "&".repeat(pick(998, 1000, 1001)) + text,
      (text) => Array.from({ length: pick(998, 1001) }, (_, at) => `p${at}=&`).join("") + text,
      (text) => `${text}&_method=DELETE`,
      someLetter(percent),
    );
  }

  function encode(value) {
    if (pick(true, false)) return { type: "application/x-www-form-urlencoded", text: form(value) };
    const text = sometimes(
      8,
      JSON.stringify(value),
      (json) => json.replace(/"amount":(\d+)/, pick('"amount":1,"amount":$1', '"amount":$1,"amount":1')),
      (json) => json.replace("a", "\\u0061"),
      (json) => pick("\uFEFF", " \n") + json,
    );
    return { type: "application/json", text };
  }

  const isEmpty = Object.keys(query).length === 0;
  const placed = sometimes(8, { query: isEmpty ? query : reshape(query), body: body && reshape(body) }, (given) => ({
    query: given.body ?? {},
    body: isEmpty ? undefined : given.query,
  }));
  const search = form(placed.query);
  const target = respellPath(respellPath(path)) + (search && `?${search}`);
  if (placed.body === undefined) return { input: { method, path: target }, plain };
  const { type, text } = encode(placed.body);
  const contentType = sometimes(
    8,
    type,
    (given) => given.toUpperCase(),
    (given) => `${given}; charset=${pick("utf-8", "utf-16", "iso-8859-1")}`,
    () => pick("application/json", "application/x-www-form-urlencoded", "application/vnd.api+json", "text/plain"),
  );
  return { input: { method, path: target, headers: { "content-type": contentType }, body: text }, plain };
}
