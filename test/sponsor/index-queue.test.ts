import { expect, it, onTestFinished, vi } from "vitest";
import { IndexQueue } from "../../src/server/index-queue.ts";
import { WaitingList } from "../../src/server/waiting-list.ts";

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

it("gives one whose wait ran out its place back, ahead of those who came later", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const list = new WaitingList();
  const [early, late] = ["early", "late"].map((ticket) => ({ member: "member", ticket }));
  list.noteLoss(early);
  const firstWait = list.enter(early, true);
  vi.advanceTimersByTime(15_000);
  list.noteLoss(late);
  list.enter(late, true);
  vi.advanceTimersByTime(6000);
  expect(await firstWait).toBeUndefined();

  list.enter(early, true);
  expect(list.take().ticket).toBe("early");
});
