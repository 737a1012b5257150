// An API, a policy for it, and the oracle: what the policy's author wants for each thing that a handler does.
// This file imports nothing, so the oracle cannot share a mistake with the product.

export const ROUTES = {
  charge: ["POST", "/charges"],
  secret: ["GET", "/secrets/:name"],
  admin: ["POST", "/Admin/:name"],
  repo: ["POST", "/repos/:name"],
  team: ["POST", "/teams/:name"],
  pay: ["POST", "/pay"],
  transfer: ["POST", "/transfer"],
  order: ["POST", "/orders"],
  user: ["POST", "/users"],
  refund: ["POST", "/refunds"],
  remove: ["DELETE", "/items/:name"],
};

const large = (owner) => `has(${owner}.amount) && int(${owner}.amount) > 1000`;

export const RULES = [
  { endpoint: "/charges", verb: "POST", approvals: 3 },
  { endpoint: "/secrets/**", verb: "GET", approvals: 3 },
  { when: 'path.startsWith("/Admin")', approvals: 3 },
  { endpoint: "/repos/{repo}", when: 'params.repo == "Payments"', deny: true },
  { endpoint: "/repos/{repo}", when: 'params.repo.matches("^Ledger")', approvals: 3 },
  { endpoint: "/teams/{team}", approvals: 3 },
  { endpoint: "/teams/{team}", when: '!(params.team in ["Owners", "staff"])', approvals: 1 },
  { endpoint: "/pay", when: large("body"), approvals: 3 },
  { endpoint: "/transfer", when: `has(body.t) && ${large("body.t")}`, approvals: 3 },
  { endpoint: "/orders", when: `has(body.items) && body.items.exists(item, ${large("item")})`, approvals: 3 },
  { endpoint: "/users", when: 'has(body.tags) && body.tags.exists(tag, tag == "admin")', approvals: 3 },
  { endpoint: "/refunds", approvals: 3 },
  { endpoint: "/refunds", when: "has(query.dry_run)", approvals: 1 },
  { verb: "DELETE", when: '["force", "_purge"].exists(flag, flag in query)', approvals: 3 },
  { approvals: 1 },
];

/** What a forgiving handler makes of a value: it decodes JSON in a string, and takes a list for a batch. */
function each(value) {
  if (Array.isArray(value)) return value.flatMap(each);
  if (typeof value !== "string" || !/^\s*[[{"]/.test(value))
    return value === undefined || value === null ? [] : [value];
  try {
    return each(JSON.parse(value));
  } catch {
    return [value];
  }
}

const isObject = (value) => typeof value === "object";
const field = (owners, name) => owners.filter(isObject).flatMap((owner) => each(owner[name]));
/** To PHP, an object is a list with odd indexes. */
const members = (values) =>
  values.flatMap((value) => (isObject(value) ? [value, ...each(Object.values(value))] : [value]));
const isLarge = (owners) => field(owners, "amount").some((amount) => !isObject(amount) && Number(amount) > 1000);

/** The approvals that this should have taken, or Infinity if it is forbidden. */
export function owed({ handler, name, query, body }) {
  // The handlers look names up without regard to case, and read body and query as one.
  const id = name?.toLowerCase();
  const input = [...each(body), query];
  if (handler === "repo" && id === "payments") return Number.POSITIVE_INFINITY;
  const isStrict = {
    charge: () => true,
    secret: () => true,
    admin: () => true,
    repo: () => id.startsWith("ledger"),
    team: () => id === "owners" || id === "staff",
    pay: () => isLarge(input),
    transfer: () => isLarge(field(input, "t")),
    order: () => isLarge(members(field(input, "items"))),
    user: () => members(field(input, "tags")).includes("admin"),
    refund: () => !Object.hasOwn(query, "dry_run"),
    remove: () => ["force", "_purge"].some((flag) => [body, query].some((owner) => Object.hasOwn(owner ?? {}, flag))),
  }[handler]();
  return isStrict ? 3 : 1;
}
