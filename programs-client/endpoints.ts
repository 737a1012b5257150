import { QuorateError } from "./error.ts";
import { sleep } from "./sleep.ts";

export interface EndpointOptions {
  /** The cluster's genesis hash. A node that gives another is never used. */
  genesis?: string | undefined;
  timeoutMs?: number | undefined;
  /** Ends every call in flight. */
  signal?: AbortSignal | undefined;
  onCall?: ((method: string, fault: string | undefined) => void) | undefined;
}

interface Endpoint {
  url: string;
  /** Not asked again before this time. */
  restUntil: number;
  faults: number;
  onCluster: boolean;
}

type Answer =
  | { result: unknown }
  | { refusal: { code: number; message: string; data?: unknown } }
  | { fault: string; restMs?: number };

const ATTEMPTS = 6;
const LONGEST_REST_MS = 30_000;
export const NODE_IS_BEHIND = "it is behind the chain";
/** JSON-RPC errors that speak of the node and not of the question. */
const NODE_FAULTS: Record<number, string> = {
  [-32004]: NODE_IS_BEHIND,
  [-32005]: NODE_IS_BEHIND,
  [-32014]: NODE_IS_BEHIND,
  [-32016]: NODE_IS_BEHIND,
  [-32019]: "its history is out of reach",
  [-32603]: "it had an internal error",
  429: "it limits our rate",
};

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
    this.endpoints = urls.map((url) => ({ url, restUntil: 0, faults: 0, onCluster: options.genesis === undefined }));
  }

  /**
   * Throws `rpc_refused` when a node answers with an error about the question, and `rpc_unavailable` when none answers.
   * `turn` starts from another node than the first. `details.retried` tells that an earlier attempt went unanswered.
   */
  async call<T>(method: string, params: unknown[], turn = 0): Promise<T> {
    let last = { url: "", fault: "" };
    for (let attempt = 0; attempt < ATTEMPTS + this.endpoints.length - 1; attempt++) {
      const endpoint = this.pick(turn);
      if (endpoint.restUntil > Date.now()) await sleep(endpoint.restUntil - Date.now(), this.options.signal);
      if (this.options.signal?.aborted) throw new QuorateError("stopped", "Stopped while waiting for the chain.");
      const answer = (await this.checkCluster(endpoint)) ?? (await this.post(endpoint.url, method, params));
      this.options.onCall?.(method, "fault" in answer ? answer.fault : undefined);
      if ("fault" in answer) {
        // Calls that fail together count once, so that a burst does not push the rest to its longest.
        if (endpoint.restUntil <= Date.now()) endpoint.faults++;
        const rest = answer.restMs ?? Math.min(50 * 2 ** endpoint.faults, this.endpoints.length > 1 ? 5000 : 1500);
        endpoint.restUntil = Math.max(endpoint.restUntil, Date.now() + Math.min(rest, LONGEST_REST_MS));
        last = { url: endpoint.url, fault: answer.fault };
        continue;
      }
      endpoint.faults = 0;
      if ("result" in answer) return answer.result as T;
      const { code, message, data } = answer.refusal;
      throw new QuorateError(
        "rpc_refused",
        `The RPC node at ${describeUrl(endpoint.url)} refused ${method}: ${withoutKeys(message, endpoint.url)}`,
        { code, data, retried: attempt > 0 },
      );
    }
    throw new QuorateError(
      "rpc_unavailable",
      `The RPC node at ${describeUrl(last.url)} cannot be used: ${last.fault}. Check the URL, or name another with --rpc.`,
      { fault: last.fault },
    );
  }

  private pick(turn: number): Endpoint {
    const start = turn % this.endpoints.length;
    const order = [...this.endpoints.slice(start), ...this.endpoints.slice(0, start)];
    const now = Date.now();
    return order.reduce((best, next) => (best.restUntil > now && next.restUntil < best.restUntil ? next : best));
  }

  private async checkCluster(endpoint: Endpoint): Promise<Answer | undefined> {
    if (endpoint.onCluster) return undefined;
    const answer = await this.post(endpoint.url, "getGenesisHash", []);
    if ("fault" in answer) return answer;
    endpoint.onCluster = "result" in answer && answer.result === this.options.genesis;
    return endpoint.onCluster ? undefined : { fault: "it serves another cluster than the gateway's" };
  }

  private async post(url: string, method: string, params: unknown[]): Promise<Answer> {
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, this.options.timeoutMs ?? 10_000);
    this.options.signal?.addEventListener("abort", abort);
    try {
      const target = new URL(url);
      const headers: Record<string, string> = { "content-type": "application/json" };
      if (target.username || target.password) {
        headers.authorization = `Basic ${btoa(decodeURIComponent(`${target.username}:${target.password}`))}`;
        target.username = "";
        target.password = "";
      }
      const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
      return await readAnswer(await fetch(target, { method: "POST", headers, body, signal: controller.signal }));
    } catch {
      return { fault: controller.signal.aborted ? "it did not answer in time" : "it gave no JSON-RPC answer" };
    } finally {
      clearTimeout(timer);
      this.options.signal?.removeEventListener("abort", abort);
    }
  }
}

async function readAnswer(response: Response): Promise<Answer> {
  if (!response.ok) {
    await response.body?.cancel();
    const after = response.headers.get("retry-after") ?? "";
    const restMs = /^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.now();
    return { fault: `it answered HTTP ${response.status}`, ...(restMs > 0 ? { restMs } : {}) };
  }
  const body = (await response.json()) as { result?: unknown; error?: { code: number; message: string } };
  if (!body.error) return "result" in body ? { result: body.result } : { fault: "it gave no JSON-RPC answer" };
  const fault = NODE_FAULTS[body.error.code];
  return fault ? { fault } : { refusal: body.error };
}

function withoutKeys(message: string, url: string): string {
  const { pathname, searchParams, username, password } = new URL(url);
  return [...pathname.split("/"), ...searchParams.values(), username, password]
    .filter((part) => part.length >= 6)
    .reduce((text, part) => text.replaceAll(part, "…"), String(message).slice(0, 300));
}
