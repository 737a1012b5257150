import { bodyBytes } from "../protocol/call/call.ts";
import { foldHeaderName, isReservedHeader } from "../protocol/call/headers.ts";
import { contentDigest, signatureHeaders } from "../protocol/http-signature.ts";
import type { ApprovedRequest } from "../protocol/judge.ts";
import type { Secret } from "../protocol/secret.ts";
import { seedSigner } from "../secrets/node-signer.ts";
import { type Failed, refused } from "./failure.ts";
import { proofHeaders } from "./proof.ts";
import type { Outgoing } from "./transport.ts";

const USER_AGENT = "quorate";

export type Credentials = { secret?: Secret | undefined; oneTimeSeed: Uint8Array };

/** What goes on the wire, and the texts in it that must not come back out. */
export type Prepared = { outgoing: Outgoing; sensitive: string[] };

export function prepareCall(request: ApprovedRequest, credentials: Credentials): Prepared | Failed {
  const { document, service } = request;
  const { origin } = new URL(service.url);
  const secret = service.auth === "none" ? undefined : credentials.secret;
  const fault = callFault(request, origin) ?? secretFault(request, origin, secret);
  if (fault) return refused(fault);
  const proof = proofHeaders(request);
  if (!proof)
    return refused("Its note and URL do not fit the header that the upstream verifies. Shorten them (ERR_TOO_LARGE).");

  const body = bodyBytes(document);
  const covered = {
    ...document.headers,
    ...proof,
    "content-digest": contentDigest(body),
    "quorate-request": request.hash,
    "quorate-proposal": `${request.lane}/${request.index}`,
  };
  const message = { method: document.method, url: document.url, headers: covered };
  const signature = signatureHeaders(message, Math.floor(Date.now() / 1000), seedSigner(credentials.oneTimeSeed));
  const headers = new Map<string, string>(Object.entries({ "user-agent": USER_AGENT, ...covered, ...signature }));

  const idempotencyHeader = service.idempotencyHeader?.toLowerCase();
  if (idempotencyHeader && !headers.has(idempotencyHeader)) headers.set(idempotencyHeader, request.idempotencyKey);

  const sensitive: string[] = [];
  if (secret) {
    const { header, template } = secret.terms.placement;
    // Not replace(), which gives "$$" and "$&" in the value a meaning.
    const headerValue = template.split("{value}").join(secret.value);
    headers.set(header, headerValue);
    sensitive.push(secret.value, headerValue);
  }
  // Cut from the text: parsing the URL and writing it again could respell what was approved.
  const path = document.url.slice(origin.length);
  return { outgoing: { origin, method: document.method, path, headers: [...headers], body }, sensitive };
}

/** The judge has checked these. They are checked again here, the last place at which a secret can be held back. */
function callFault({ document }: ApprovedRequest, origin: string): string | undefined {
  if (!/^https?:/.test(origin) || !document.url.startsWith(`${origin}/`) || document.url.includes("#")) {
    return `The call's URL is not an address at ${origin} (ERR_WRONG_ORIGIN).`;
  }
  const reserved = Object.keys(document.headers).find((name) => isReservedHeader(name));
  return reserved && `The call sets the reserved header ${reserved} (ERR_RESERVED_HEADER).`;
}

function secretFault({ document, service }: ApprovedRequest, origin: string, secret?: Secret): string | undefined {
  if (!secret) return service.auth === "none" ? undefined : `${document.service} has no secret (ERR_NO_SECRET).`;
  const { terms } = secret;
  if (terms.council !== document.council || terms.service !== document.service || terms.origin !== origin) {
    return `Secret ${terms.id} was added for another council, service or origin (ERR_WRONG_SECRET).`;
  }
  const taken = [...Object.keys(document.headers), service.idempotencyHeader ?? ""].map(foldHeaderName);
  if (taken.includes(foldHeaderName(terms.placement.header))) {
    return `The call sets ${terms.placement.header}, the header that carries the secret (ERR_SECRET_HEADER).`;
  }
  return undefined;
}
