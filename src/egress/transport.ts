import { Socket } from "node:net";
import { Client } from "undici";
import { dial, type Resolve, systemResolve } from "./dial.ts";
import { errorCode, type Failed, refused, type Unknown, unsent } from "./failure.ts";
import { createGuard } from "./guard.ts";

const MAX_HEADER_BYTES = 128 * 1024;

export type TransportOptions = {
  /** What may be dialled beside public addresses: "loopback", "private", addresses, CIDR ranges or host names. */
  allow: string[];
  /** For the whole exchange, from resolving the name to the last byte. */
  timeoutMs: number;
  resolve?: Resolve;
};

/** `path` holds the query too, and goes out as it is. */
export type Outgoing = { origin: string; method: string; path: string; headers: [string, string][]; body: Uint8Array };
/** As it came: not decompressed and not redacted. */
export type RawResponse = { status: number; headers: Map<string, string>; body: Buffer; truncated: boolean };
export type Exchange = { outcome: "executed"; response: RawResponse } | Failed | Unknown;

export type Transport = {
  /** One attempt on a connection of its own. Follows no redirect, and reads at most `maxBodyBytes`. */
  exchange(request: Outgoing, maxBodyBytes: number): Promise<Exchange>;
  /** Refuses new exchanges and waits for those under way, since cutting one off would lose its outcome. */
  close(): Promise<void>;
};

export function createTransport({ allow, timeoutMs, resolve = systemResolve }: TransportOptions): Transport {
  const guard = createGuard(allow);
  const underWay = new Set<Promise<Exchange>>();
  let closed = false;

  async function attempt(request: Outgoing, maxBodyBytes: number): Promise<Exchange> {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), timeoutMs);
    try {
      const socket = await dial(new URL(request.origin), guard, resolve, deadline.signal);
      return socket instanceof Socket ? await converse(socket, request, maxBodyBytes, deadline.signal) : socket;
    } finally {
      clearTimeout(timer);
    }
  }

  return {
    async exchange(request, maxBodyBytes) {
      if (closed) return unsent("The gateway is shutting down (ERR_CLOSED).");
      const pending = attempt(request, maxBodyBytes);
      underWay.add(pending);
      return pending.finally(() => underWay.delete(pending));
    },
    async close() {
      closed = true;
      await Promise.allSettled(underWay);
    },
  };
}

/** undici queues a request again after some socket errors. This client can never get a second socket to send it on. */
function singleUseClient(origin: string, socket: Socket): Client {
  const unused = [socket];
  return new Client(origin, {
    connect(_, done) {
      const next = unused.pop();
      queueMicrotask(() => (next ? done(null, next) : done(new Error("The connection is spent."), null)));
    },
    pipelining: 0,
    headersTimeout: 0,
    bodyTimeout: 0,
    maxHeaderSize: MAX_HEADER_BYTES,
  });
}

function converse(socket: Socket, request: Outgoing, maxBodyBytes: number, deadline: AbortSignal): Promise<Exchange> {
  const client = singleUseClient(request.origin, socket);
  const chunks: Buffer[] = [];
  let received = 0;
  let started = false;
  let head: Pick<RawResponse, "status" | "headers"> | undefined;

  function conclude(fault?: string): Exchange {
    if (head) {
      const body = Buffer.concat(chunks, Math.min(received, maxBodyBytes));
      return { outcome: "executed", response: { ...head, body, truncated: fault !== undefined } };
    }
    if (started) {
      const event = deadline.aborted ? "no answer came in time" : "the connection ended without a readable answer";
      return { outcome: "unknown", reason: `The call may have been received, but ${event} (${fault}).` };
    }
    return fault === "UND_ERR_INVALID_ARG" || fault === "UND_ERR_NOT_SUPPORTED"
      ? refused(`The call cannot be written as HTTP (${fault}).`)
      : unsent(`The connection ended before the call was written (${fault}).`);
  }

  return new Promise((settle) => {
    let finished = false;
    function finish(fault?: string): void {
      if (finished) return;
      finished = true;
      // Before the outcome is given, so that nothing can be written after a "failed".
      socket.destroy();
      settle(conclude(fault));
      setImmediate(() => client.destroy(null, () => {}));
    }
    deadline.addEventListener("abort", () => finish("ETIMEDOUT"));
    const { method, path, body } = request;
    client.dispatch(
      { method, path, body, headers: request.headers.flat(), idempotent: false },
      {
        // Called just before the first byte is written.
        onRequestStart() {
          started = true;
        },
        onResponseStart(_, status, headers) {
          const fields = Object.entries(headers).map(([name, value]) => [name, [value].flat().join(", ")] as const);
          if (status >= 200) head = { status, headers: new Map(fields) };
        },
        onResponseData(_, chunk) {
          chunks.push(chunk);
          received += chunk.length;
          if (received > maxBodyBytes) finish("ERR_TOO_LARGE");
        },
        onResponseEnd: () => finish(),
        onResponseError: (_, error) => finish(errorCode(error)),
      },
    );
  });
}
