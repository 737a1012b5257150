import type { ServerResponse } from "node:http";
import { startUpstream } from "../support/upstream.ts";
import { quote } from "./echoes.ts";
import { type Message, meaningOf } from "./reading.ts";

/**
 * `lose` acts and hangs up, `hold` acts and is silent until `hangUp`, and `cut` only hangs up. A status is a front door
 * that refuses without acting.
 */
export type Fault = "lose" | "hold" | "cut" | number;

/** What the bank does to the calls that carry one `X-Order` header: a fault for each in turn, then none. */
export interface Mood {
  faults: Fault[];
  echo?: string;
}

export interface Arrival extends Message {
  service: string;
  /** The API key that came with it. */
  key: string | undefined;
  tookEffect: boolean;
  /** The status that it got, if it got an answer. */
  answer?: number;
}

/**
 * Serves `/bank`, which honours `Idempotency-Key` as Stripe does, and `/legacy`, which ignores it. An empty key is no
 * key, a key counts within one API key's account, and a refusal at the door is not remembered.
 */
export async function startBank() {
  const arrivals: Arrival[] = [];
  const held: ServerResponse[] = [];
  const moods = new Map<string, Mood>();
  const remembered = new Map<string, { call: string; status: number }>();

  function act(arrival: Arrival): { status: number; replayed?: true } {
    const { service, key, method, path, headers, body } = arrival;
    const idempotencyKey = service === "bank" && method !== "GET" && headers["idempotency-key"];
    const call = [method, path, body].join(" ");
    const earlier = idempotencyKey && remembered.get(`${key} ${idempotencyKey}`);
    if (earlier) return earlier.call === call ? { status: earlier.status, replayed: true } : { status: 400 };
    const { action } = meaningOf(arrival);
    arrival.tookEffect = action !== "nothing" && action !== "read";
    const status = action === "nothing" ? 404 : 200;
    if (idempotencyKey) remembered.set(`${key} ${idempotencyKey}`, { call, status });
    return { status };
  }

  const upstream = await startUpstream(({ method, url, headers, body }, res) => {
    const [, service, path] = /^\/(\w*)(.*)$/.exec(url);
    const key = keyIn(headers);
    const arrival: Arrival = { service, method, path, headers, body: body.toString(), key, tookEffect: false };
    arrivals.push(arrival);
    const mood = moods.get(String(headers["x-order"]));
    const fault = mood?.faults.shift();
    if (fault === "lose" || fault === "hold") act(arrival);
    if (fault === "hold") return held.push(res);
    if (typeof fault === "string") return res.destroy();
    const { status, replayed } = fault ? { status: fault, replayed: undefined } : act(arrival);
    arrival.answer = status;
    if (status === 429) res.setHeader("retry-after", "1");
    if (replayed) res.setHeader("idempotent-replayed", "true");
    if (!mood?.echo || !key) return res.writeHead(status, { "content-type": "application/json" }).end("{}");
    return res.writeHead(status, { "x-key-used": key }).end(quote(key, mood.echo));
  });
  return {
    url: upstream.url,
    arrivals,
    moods,
    isHolding: () => held.length > 0,
    hangUp(): void {
      for (const res of held.splice(0)) res.destroy();
    },
    forgetKeys: () => remembered.clear(),
    close: upstream.close,
  };
}

function keyIn(headers): string | undefined {
  const [scheme, value] = headers.authorization?.split(" ") ?? [];
  return scheme === "Basic" ? atob(value).split(":")[0] : (value ?? headers["x-api-key"]);
}
