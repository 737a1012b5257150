import type { Arrival } from "./bank.ts";
import type { Clock } from "./clock.ts";
import type { Council, Request } from "./model.ts";
import type { Stage } from "./stage.ts";

export const VIOLATIONS = {
  unapproved: "A call reached the bank that the model forbids",
  repeated: "An id made a second call, or a call was sent again without its idempotency key",
  doubled: "An id took effect twice",
  wrong_secret: "A call carried another key than its council's current one",
  leak: "A key came back in a response or a log",
  misreported: "A request's status denies what the bank saw",
  tampered: "A council's members, policy or secrets changed without its voters",
  stuck: "What the model says must happen was refused, or never happened",
  sponsor: "The sponsor lost more than its limits allow",
  audit: "The audit does not hold, or does not show the calls that were made",
};

export type Kind = keyof typeof VIOLATIONS;

/** Ends a history whose model no longer describes the product. */
export class Stuck extends Error {}

/** One history as it is played. */
export interface Play {
  stage: Stage;
  clock: Clock;
  random;
  councils: Council[];
  addresses: Map<Council, string>;
  /** Everyone who has had a part so far. */
  people: string[];
  /** Every API key that was ever added. */
  keys: string[];
  /** The calls that each request has made, and the status and place on chain that the gateway last gave it. */
  seen: Map<Request, { arrivals: Arrival[]; view }>;
  /** How many of the bank's arrivals have been judged. */
  judged: number;
  /** How often members had the gateway pay for something, and the terms of the lanes that they may have needed. */
  sponsored: { acts: number; lanes: Set<string> };
  /** The rent that others than the sponsor have paid on its multisigs, by account. */
  selfPaid: Map<string, number>;
  hasLostDatabase: boolean;
  /** Adds a line to the history's story. */
  tell(line: string): void;
  violate(kind: Kind, what: string): void;
}

export const clientOf = ({ stage, addresses }: Play, council: Council, name = council.voters[0]) =>
  stage.clientOf(name, addresses.get(council));

/** Mostly one of those who have the right, and otherwise anyone at all. */
export const drawActor = ({ random, people }: Play, entitled: string[]): string =>
  random.pick(entitled.length > 0 && random.chance(88) ? entitled : people);

/** Has someone do something through the SDK. Gives its result, or the code of its refusal. */
export async function attempt(play: Play, council: Council, name: string, act: (client) => Promise<unknown>) {
  try {
    const result = await act(await clientOf(play, council, name));
    play.sponsored.acts++;
    return { result };
  } catch (error) {
    if (error.name !== "QuorateError") throw error;
    play.tell(`  refused: ${error.code}`);
    return { refusal: error.code as string, message: error.message as string };
  }
}

/** The same for what has to be accepted. */
export async function insist(play: Play, council: Council, name: string, act: (client) => Promise<unknown>) {
  const { result, refusal, message } = await attempt(play, council, name, act);
  if (refusal) throw new Stuck(`${name} was refused with ${refusal}: ${message}`);
  return result;
}
