import { expect, it } from "vitest";
import { IndexQueue } from "../../src/server/index-queue.ts";

it("drops a place that stays unsigned, and then serves that member last", async () => {
  let onChain = 5;
  const queue = new IndexQueue(async () => onChain);
  const send = (applicant, index) =>
    queue.send(
      applicant,
      index,
      async () => void onChain++,
      async () => index,
    );
  const applicants = ["idler", "idler", "prompt"].map((member, at) => ({ member, ticket: `ticket-${at}` }));
  for (const applicant of applicants) await expect(send(applicant, 5)).rejects.toMatchObject({ code: "index_taken" });

  expect(await queue.quote(applicants[0])).toBe(6);
  const idlerAgain = queue.quote(applicants[1]);
  expect(await send(applicants[2], await queue.quote(applicants[2]))).toBe(6);
  expect(await idlerAgain).toBe(7);
});
