import { afterAll, beforeAll, expect, test } from "vitest";
import { type Clock, hurryClock } from "./clock.ts";
import { playHistory } from "./history.ts";
import { loadProduct } from "./product.ts";

let product;
let clock: Clock;

beforeAll(async () => {
  product = await loadProduct();
  clock = hurryClock();
});
afterAll(() => clock.stop());

test.each([1, 2, 3])("in history %i the bank gets the calls that the model allows, and no others", async (seed) => {
  const { violations, story, calls } = await playHistory(product, clock, seed);
  expect(violations, story.join("\n")).toEqual([]);
  expect(calls).toBeGreaterThan(0);
});

test("a history catches a product that asks for too few approvals, sends another key, and loses SOL", async () => {
  const lax = (rule) => (rule.approvals ? { ...rule, approvals: 1 } : rule);
  const faulty = {
    ...product,
    airdrop: (rpc, address, sol) => product.airdrop(rpc, address, sol - 1),
    clientOf(session) {
      const client = product.clientOf(session);
      return {
        ...client,
        proposePolicy: (policy) => client.proposePolicy({ ...policy, rules: policy.rules.map(lax) }),
        addSecret: (secret) => client.addSecret({ ...secret, value: `old_${secret.value}` }),
      };
    },
  };
  const { violations } = await playHistory(faulty, clock, 1);
  expect(violations.map(({ kind }) => kind)).toEqual(expect.arrayContaining(["unapproved", "wrong_secret", "sponsor"]));
});
