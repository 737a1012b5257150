import { type Council, PAYOUT_LOCK, type Rules } from "./model.ts";

export const ACCOUNTS = ["Reserve", "payroll", "Ops"];

export function drawRules(random, { voters, agents }: Council): Rules {
  const allowance = { member: random.pick(agents), count: random.pick([1, 2, 4]), limit: random.pick([900, 6000]) };
  return {
    usual: random.pick([1, 1, 2]),
    small: random.pick([1, 1, 2]),
    large: random.pick([500, 1000]),
    frozen: random.pick(ACCOUNTS),
    payoutVoters: random.chance(50) ? random.sample(voters, 2) : undefined,
    allowance: random.chance(75) ? allowance : undefined,
  };
}

/** The policy file that someone who meant `rules` would write. */
export function policyFile(rules: Rules, bank: string, addressOf: (name: string) => string): object {
  const { usual, small, large, frozen, payoutVoters, allowance } = rules;
  const payments = { endpoint: "/payments", verb: "POST" };
  const transfers = { endpoint: "/transfers", verb: "POST" };
  const spending = allowance && { ...allowance, ...payments, member: addressOf(allowance.member) };
  return {
    services: {
      bank: { url: `${bank}/bank`, idempotencyHeader: "Idempotency-Key" },
      legacy: { url: `${bank}/legacy` },
      // The bank speaks no TLS, so no call to this one is ever sent.
      down: { url: `${bank.replace("http:", "https:")}/down`, auth: "none" },
    },
    rules: [
      { when: 'path.startsWith("/Admin")', deny: true },
      { endpoint: "/accounts/{name}", when: `params.name == "${frozen}"`, deny: true },
      { endpoint: "/accounts/{name}", verb: "DELETE", approvals: 3 },
      { ...payments, approvals: small },
      { ...payments, when: `has(body.amount) && int(body.amount) > ${large}`, approvals: 3 },
      { ...transfers, approvals: small },
      { ...transfers, when: `has(body.t) && has(body.t.amount) && int(body.t.amount) > ${large}`, approvals: 3 },
      {
        endpoint: "/payouts",
        verb: "POST",
        approvals: 2,
        timeLock: `${PAYOUT_LOCK}h`,
        ...(payoutVoters && { voters: payoutVoters.map(addressOf) }),
      },
      { approvals: usual },
    ],
    ...(spending && {
      allowances: { petty: { ...spending, service: "bank", per: "day", amount: "int(body.amount)" } },
    }),
  };
}
