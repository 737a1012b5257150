import type { ApprovedRequest } from "../protocol/judge.ts";
import { errorCode, type Failed, refused, type Unknown } from "./failure.ts";
import { type Credentials, type Prepared, prepareCall } from "./prepare.ts";
import { type CallResponse, cleanResponse, READ_LIMIT } from "./response.ts";
import { createTransport, type TransportOptions } from "./transport.ts";

export type { CallResponse };
export type CallResult = { outcome: "executed"; response: CallResponse } | Failed | Unknown;

export type Egress = {
  /** Makes one attempt at an approved call. Never throws, and no result holds the secret. */
  send(request: ApprovedRequest, credentials: Credentials): Promise<CallResult>;
  /** Refuses new calls and waits for those under way. */
  close(): Promise<void>;
};

export function createEgress(options: TransportOptions): Egress {
  const transport = createTransport(options);
  return {
    async send(request, credentials) {
      let prepared: Prepared | Failed;
      try {
        prepared = prepareCall(request, credentials);
      } catch (error) {
        return refused(`The call could not be prepared (${errorCode(error)}).`);
      }
      if ("outcome" in prepared) return prepared;
      try {
        const result = await transport.exchange(prepared.outgoing, READ_LIMIT);
        if (result.outcome !== "executed") return result;
        return { outcome: "executed", response: await cleanResponse(result.response, prepared.sensitive) };
      } catch (error) {
        return { outcome: "unknown", reason: `The gateway failed while making the call (${errorCode(error)}).` };
      }
    },
    close: transport.close,
  };
}
