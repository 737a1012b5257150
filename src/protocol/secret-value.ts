import { QuorateError } from "../../programs-client/error.ts";
import type { Placement } from "./placement.ts";

/** What the value of each kind of secret is. */
export const VALUE_FORMS: Record<Placement["kind"], string> = {
  header: "the key",
  query: "the key",
  basic: "USER:PASSWORD (or KEY: if the key is the user)",
  oauth2: "the client secret",
  sigv4: "ACCESS_KEY_ID:SECRET_ACCESS_KEY (and :SESSION_TOKEN if there is one)",
};

/** A user holds no colon, and a password may (RFC 7617, section 2). */
export function readBasic(value: string): { user: string; password: string } {
  const colon = value.indexOf(":");
  if (colon < 0 || value === ":") throw malformed("basic");
  return { user: value.slice(0, colon), password: value.slice(colon + 1) };
}

export function readAwsKeys(value: string): { accessKeyId: string; secretAccessKey: string; sessionToken?: string } {
  const [, accessKeyId, secretAccessKey, sessionToken] = /^([\w.@-]+):([^\s:]+)(?::(\S*))?$/.exec(value) ?? [];
  if (!accessKeyId || !secretAccessKey) throw malformed("sigv4");
  return { accessKeyId, secretAccessKey, ...(sessionToken && { sessionToken }) };
}

export function checkValueForm({ kind }: Placement, value: string): void {
  if (kind === "basic") readBasic(value);
  if (kind === "sigv4") readAwsKeys(value);
}

function malformed(kind: Placement["kind"]): QuorateError {
  return new QuorateError("invalid_secret", `The secret has the wrong form. Pipe in ${VALUE_FORMS[kind]}.`);
}
