import { type Answer, basicCredentials, NO_ANSWER, type Question, type Reply, readAnswer } from "./answers.ts";
import { QuorateError } from "./error.ts";
import { sleep } from "./sleep.ts";

export type Post = (
  url: URL,
  request: { headers: Record<string, string>; body: string; signal: AbortSignal },
) => Promise<Reply>;

const fetchPost: Post = async (url, request) => {
  // With `redirect: "error"`, Node 20 can lose the signal while it reads the body.
  const response = await fetch(url, { ...request, method: "POST", redirect: "manual" });
  return {
    status: response.status,
    retryAfter: response.headers.get("retry-after") ?? "",
    text: await response.text(),
  };
};

export interface EndpointOptions {
  /** In place of `fetch`. */
  post?: Post | undefined;
  /** The cluster's genesis hash. A node that gives another is never used. */
  genesis?: string | undefined;
  timeoutMs?: number | undefined;
  /** Where a node limits our rate, these calls go after the others. */
  background?: boolean | undefined;
  /** Ends every call in flight. */
  signal?: AbortSignal | undefined;
  onCall?: ((method: string, fault: string | undefined) => void) | undefined;
}

interface Endpoint {
  url: string;
  /** Not asked again before this time. */
  restUntil: number;
  /** Until this time it is asked only if no other node will do. */
  shunUntil: number;
  fault: string;
  faults: number;
  onCluster: boolean;
}

const ATTEMPTS = 6;
const LONGEST_WAIT_MS = 30_000;
const LONGEST_REST_MS = 600_000;
const SHUN_MS = 60_000;
/** Errors that any node would give. After another, such as a provider's own for a spent quota, the next node is asked. */
const ABOUT_THE_QUESTION = new Set([-32002, -32003, -32006, -32013, -32015, -32020, -32602]);

/** Providers put API keys in the path, the query or the user name, so only the origin is ever shown. */
export function describeUrl(url: string): string {
  return URL.canParse(url) ? new URL(url).origin : "(not a URL)";
}

/** JSON-RPC over several URLs in order of preference: retries, honours `Retry-After`, and fails over. */
export class Endpoints {
  private readonly endpoints: Endpoint[];

  constructor(
    urls: readonly string[],
    private readonly options: EndpointOptions,
  ) {
    if (urls.length === 0 || !urls.every((url) => /^https?:\/\//.test(url) && URL.canParse(url))) {
      throw new QuorateError("invalid_rpc", "An RPC URL starts with http:// or https://. Check --rpc.");
    }
    this.endpoints = urls.map((url) => ({
      url,
      restUntil: 0,
      shunUntil: 0,
      fault: "",
      faults: 0,
      onCluster: options.genesis === undefined,
    }));
  }

  /**
   * Throws `rpc_refused` when a node answers with an error about the question, and `rpc_unavailable` when none answers.
   * `details.retried` tells that an earlier attempt went unanswered.
   */
  async call<T>(method: string, params: unknown[]): Promise<T> {
    let endpoint = this.pick();
    for (let attempt = 0; attempt < ATTEMPTS + this.endpoints.length - 1; attempt++) {
      endpoint = await this.rested();
      const answer = await this.ask(endpoint, { method, params });
      if ("fault" in answer) continue;
      if ("result" in answer) return answer.result as T;
      const { code, message, data } = answer.refusal;
      if (!ABOUT_THE_QUESTION.has(code) && attempt < this.endpoints.length - 1) {
        endpoint.shunUntil = Date.now() + SHUN_MS;
        continue;
      }
      throw new QuorateError(
        "rpc_refused",
        `The RPC node at ${describeUrl(endpoint.url)} refused ${method}: ${message}`,
        {
          code,
          data,
          retried: attempt > 0,
        },
      );
    }
    throw unavailable(endpoint);
  }

  /** Asks each node once, side by side, and gives `undefined` for one without a result. `all` includes the shunned. */
  each<T>(method: string, params: unknown[], all = false): Promise<T | undefined>[] {
    const now = Date.now();
    const inUse = this.pick();
    return this.endpoints
      .filter((endpoint) => endpoint.restUntil <= now && (all || endpoint === inUse || endpoint.shunUntil <= now))
      .map(async (endpoint) => {
        const answer = await this.ask(endpoint, { method, params });
        return "result" in answer ? (answer.result as T) : undefined;
      });
  }

  /** Puts a node behind the others for a while: by default, the one in use. */
  shun(url: string = this.pick().url): void {
    for (const endpoint of this.endpoints) if (endpoint.url === url) endpoint.shunUntil = Date.now() + SHUN_MS;
  }

  private pick(): Endpoint {
    const now = Date.now();
    const order = (key: "restUntil" | "shunUntil", a: Endpoint, b: Endpoint): number =>
      Math.max(a[key], now) - Math.max(b[key], now);
    return this.endpoints.reduce((best, next) =>
      (order("restUntil", next, best) || order("shunUntil", next, best)) < 0 ? next : best,
    );
  }

  /** A rest can grow while it is waited out, when another call is told `Retry-After`. */
  private async rested(): Promise<Endpoint> {
    const deadline = Date.now() + LONGEST_WAIT_MS;
    for (;;) {
      if (this.options.signal?.aborted) throw new QuorateError("stopped", "Stopped while waiting for the chain.");
      const endpoint = this.pick();
      if (endpoint.restUntil <= Date.now()) return endpoint;
      if (endpoint.restUntil > deadline) throw unavailable(endpoint);
      await sleep(endpoint.restUntil - Date.now(), this.options.signal);
    }
  }

  private async ask(endpoint: Endpoint, question: Question): Promise<Answer> {
    const answer = (await this.checkCluster(endpoint)) ?? (await this.post(endpoint.url, question));
    this.options.onCall?.(question.method, "fault" in answer ? answer.fault : undefined);
    if (!("fault" in answer)) {
      endpoint.faults = 0;
      return answer;
    }
    const now = Date.now();
    // Calls that fail together count once, so that a burst does not push the rest to its longest.
    if (endpoint.restUntil <= now) endpoint.faults++;
    const rest = answer.restMs ?? Math.min(50 * 2 ** endpoint.faults, 1500);
    endpoint.restUntil = Math.max(endpoint.restUntil, now + Math.min(rest, LONGEST_REST_MS));
    endpoint.shunUntil = now + SHUN_MS;
    endpoint.fault = answer.fault;
    // What comes back after an outage may be another node.
    if (endpoint.faults > 1) endpoint.onCluster = this.options.genesis === undefined;
    return answer;
  }

  private async checkCluster(endpoint: Endpoint): Promise<Answer | undefined> {
    if (endpoint.onCluster) return undefined;
    const answer = await this.post(endpoint.url, { method: "getGenesisHash", params: [] });
    if ("fault" in answer) return answer;
    endpoint.onCluster = "result" in answer && answer.result === this.options.genesis;
    return endpoint.onCluster ? undefined : { fault: "it serves another cluster than the gateway's" };
  }

  private async post(url: string, question: Question): Promise<Answer> {
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, this.options.timeoutMs ?? 10_000);
    this.options.signal?.addEventListener("abort", abort);
    try {
      const target = new URL(url);
      const headers: Record<string, string> = { "content-type": "application/json" };
      const credentials = basicCredentials(url);
      if (credentials) headers.authorization = `Basic ${credentials}`;
      target.username = "";
      target.password = "";
      const body = JSON.stringify({ jsonrpc: "2.0", id: 1, ...question });
      const reply = await (this.options.post ?? fetchPost)(target, { headers, body, signal: controller.signal });
      return readAnswer(reply, question, url);
    } catch {
      return { fault: controller.signal.aborted ? "it did not answer in time" : NO_ANSWER };
    } finally {
      clearTimeout(timer);
      this.options.signal?.removeEventListener("abort", abort);
    }
  }
}

function unavailable({ url, fault }: Endpoint): QuorateError {
  return new QuorateError(
    "rpc_unavailable",
    `The RPC node at ${describeUrl(url)} cannot be used: ${fault}. Check the URL, or name another with --rpc.`,
    { fault },
  );
}
