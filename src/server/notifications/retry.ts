import type { Turn, TurnResult } from "../../store/outbox.ts";
import type { Attempt } from "./send.ts";

const MINUTE = 60_000;
/** The receiver is gone for good, or will never take this message. */
const HOPELESS = [410, 413];

/**
 * A message backs off by its own attempts and the channel, more briefly, by its failures in a row. So a receiver that
 * is down is not flooded, and a message that it cannot take does not block the rest.
 */
export function resultOf({ channel, message }: Turn, { delivery, retryAfter }: Attempt, now: number): TurnResult {
  if (delivery.delivered || HOPELESS.includes(delivery.status ?? 0)) return { delivery };
  const jitter = 1 + Math.random() / 4;
  const asked = Math.min(askedWait(retryAfter ?? "", now), 24 * 60 * MINUTE);
  const after = (failures: number, longest: number): number =>
    now + Math.ceil(Math.max(asked, Math.min(1000 * 2 ** failures * jitter, longest)));
  return {
    delivery,
    retry: { at: after(message.attempts, 60 * MINUTE), pauseUntil: after(channel.failures, 5 * MINUTE) },
  };
}

/** Retry-After is a date or seconds, which Discord may give with a fraction. */
function askedWait(header: string, now: number): number {
  return (/^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - now) || 0;
}
