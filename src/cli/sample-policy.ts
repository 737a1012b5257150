import type { PolicyContent } from "../protocol/policy/document.ts";

/** The policy of `quorate demo`, and of `quorate dev` when it is given none. */
export function samplePolicy(url: string): PolicyContent {
  return {
    services: { billing: { url, idempotencyHeader: "Idempotency-Key" } },
    rules: [
      { service: "billing", endpoint: "/v1/charges", verb: "POST", approvals: 3 },
      { service: "billing", endpoint: "/v1/refunds", verb: "POST", when: "int(body.amount) < 5000", approvals: 1 },
      { service: "billing", endpoint: "/v1/customers/{id}", verb: "DELETE", deny: true },
      { service: "billing", verb: "GET", approvals: 1 },
      { approvals: 2 },
    ],
  };
}
