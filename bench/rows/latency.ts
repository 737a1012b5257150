import { setTimeout as sleep } from "node:timers/promises";
import { SystemProgram } from "@solana/web3.js";
import { startBaseline } from "../baseline.ts";
import { deploy, executed, payment } from "../deployment.ts";
import { inFlight, type Line, median, number, quantile, timed } from "../measure.ts";
import { startSender } from "../sender.ts";
import { SLOT_MS, type Stage } from "../stage.ts";

const HISTORY_LAG_MS = 5 * SLOT_MS;

const spread = (times: number[]): string =>
  `median ${number(median(times))} ms, p90 ${number(quantile(times, 0.9))} ms`;

/** Each is sent when the one before is confirmed, as a claim that follows a vote is. */
async function confirmations(stage: Stage, count: number): Promise<number[]> {
  const { payer, send } = await startSender(stage);
  const self = { fromPubkey: payer.publicKey, toPubkey: payer.publicKey };
  const transfer = (lamports: number): Promise<void> => send([SystemProgram.transfer({ ...self, lamports })]);
  return (await inFlight(count + 1, 1, (at) => timed(() => transfer(at + 1)))).slice(1);
}

export async function* latency(stage: Stage): AsyncGenerator<Line> {
  const count = stage.quick ? 5 : 7;
  const one = await confirmations(stage, count);
  yield { what: "One confirmation", figure: spread(one) };

  const deployment = await deploy(stage);
  let submittedAt = 0;
  let onVote = (_time: number): void => {};
  const voter = await deployment.connect(deployment.keys.second, () => {
    submittedAt = performance.now();
  });
  await stage.onConfirmed(voter.address, () => onVote(performance.now()));
  async function sample(at: number): Promise<{ confirmed: number; submitted: number }> {
    const path = stage.newPath();
    const { id } = await deployment.first.request(payment(path));
    // People do not vote in step with the slots.
    await sleep((SLOT_MS * at) / count);
    const confirmedAt = new Promise<number>((resolve) => {
      onVote = resolve;
    });
    await deployment.settled(await executed(voter, await voter.approve(id)));
    return { confirmed: stage.seenAt(path) - (await confirmedAt), submitted: stage.seenAt(path) - submittedAt };
  }
  for (const carryClaims of [true, false]) {
    if (!carryClaims) {
      await deployment.stop();
      await deployment.start({ carryClaims });
      await sample(0);
    }
    const samples = await inFlight(count, 1, sample);
    const times = samples.map(({ confirmed }) => confirmed);
    const setting = `\`carryClaims\` ${carryClaims ? "on" : "off"}`;
    // A call waits until history shows its claim.
    const most = (carryClaims ? 0 : median(one)) + HISTORY_LAG_MS + 250;
    const target = `median ≤ ${number(most)} ms`;
    yield {
      what: `Last vote confirmed to call, ${setting}`,
      target,
      figure: spread(times),
      met: median(times) <= most,
    };
    yield {
      what: `Last vote submitted to call, ${setting}`,
      figure: spread(samples.map(({ submitted }) => submitted)),
    };
  }

  const baseline = await startBaseline(stage);
  const times = await inFlight(stage.quick ? 2 : 5, 1, async () => {
    const path = stage.newPath();
    const { votedAt } = await baseline.call(path);
    return stage.seenAt(path) - votedAt;
  });
  yield { what: "Last vote confirmed to call, baseline", figure: spread(times) };
}
