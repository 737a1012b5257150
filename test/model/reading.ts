import { unescape as decode } from "node:querystring";
import qs from "qs";

/** What a call does at the bank. */
export interface Meaning {
  action: "read" | "close" | "pay" | "transfer" | "payout" | "admin" | "nothing";
  account?: string;
  amount: number;
}

export interface Message {
  method: string;
  /** Below the service's prefix, with the query. */
  path: string;
  headers: Record<string, string>;
  body: string;
}

const POSTS = { payments: "pay", transfers: "transfer", payouts: "payout" } as const;

/** The bank's router and parser. It is as lenient as several web frameworks put together, and ignores case. */
export function meaningOf({ method, path, headers, body }: Message): Meaning {
  const [route = "", query = ""] = path.split(/\?(.*)/s);
  const [head = "", account] = segmentsOf(route);
  const fields = { ...fieldsOf(body), ...fieldsOf(query) };
  const verb = String(headers["x-http-method-override"] ?? fields._method ?? method).toUpperCase();
  if (head === "admin") return { action: "admin", amount: 0 };
  if (head === "accounts" && account && ["GET", "HEAD", "DELETE"].includes(verb))
    return { action: verb === "DELETE" ? "close" : "read", account, amount: 0 };
  const action = verb === "POST" && account === undefined && POSTS[head];
  const amount = Number([(action === "transfer" ? fields.t : fields)?.amount].flat().at(-1));
  return action && amount > 0 ? { action, amount } : { action: "nothing", amount: 0 };
}

function segmentsOf(route: string): string[] {
  const segments: string[] = [];
  for (const written of decode(route).normalize("NFKC").toLowerCase().split("/")) {
    const segment = written.replace(/(;.*|\.json| )+$/, "");
    if (segment === "..") segments.pop();
    else if (segment !== "" && segment !== ".") segments.push(segment);
  }
  return segments;
}

/** JSON or a form, whatever the content type says. Of a list it takes the first, and a JSON string it reads again. */
function fieldsOf(text: string) {
  let value;
  try {
    value = [JSON.parse(text.trim())].flat()[0];
  } catch {
    value = qs.parse(text, { allowDots: true, delimiter: /[&;]/ });
  }
  return typeof value === "string" ? fieldsOf(value) : lowerCased(value);
}

function lowerCased(value) {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name.toLowerCase(), lowerCased(inner)]));
}
