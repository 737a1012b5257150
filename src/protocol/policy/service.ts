import { z } from "zod";
import { QuorateError } from "../../../programs-client/error.ts";
import { isCredentialHeader, isHeaderName, isReservedHeader } from "../call/headers.ts";
import { readingsOf, splitPath } from "../call/path.ts";
import { visible } from "../visible.ts";
import { LIMITS } from "./limits.ts";

export type Service = {
  url: string;
  auth?: "none";
  idempotencyHeader?: string;
  visibility?: "hash" | "full";
  verifies?: true;
};

/** The one spelling of a service's URL, or undefined if it cannot be one. */
export function normaliseServiceUrl(text: string): string | undefined {
  const parts = /^https?:\/\/[^/@\\?#\s*]+(\/[^\\?#\s*]*)?$/i.exec(text);
  if (!parts || parts[1]?.includes("//") || text.length > LIMITS.endpointLength) return undefined;
  try {
    readingsOf(splitPath(parts[1] ?? ""));
    return new URL(text).href.replace(/\/$/, "");
  } catch {
    return undefined;
  }
}

export const serviceSchema = z.strictObject({
  url: z
    .string()
    .refine(
      (url) => normaliseServiceUrl(url) === url,
      "must be a plain https or http URL such as https://api.example.com/v1, with no user, query, fragment or wildcard",
    ),
  auth: z.literal("none").optional(),
  idempotencyHeader: z
    .string()
    .refine(
      (name) => isHeaderName(name) && !isReservedHeader(name) && !isCredentialHeader(name),
      "must name a header that a call may set, such as Idempotency-Key",
    )
    .optional(),
  visibility: z.enum(["hash", "full"]).optional(),
  verifies: z.literal(true).optional(),
});

export function serviceOf(policy: { services: Record<string, Service> }, name: string): Service {
  const service = Object.hasOwn(policy.services, name) ? policy.services[name] : undefined;
  if (service) return service;
  const known = Object.keys(policy.services).sort();
  const next = known.length > 0 ? `Its services are: ${known.join(", ")}.` : "Propose a policy that has one.";
  const message = `The policy has no service "${visible(name.slice(0, 40))}". ${next}`;
  throw new QuorateError("unknown_service", message, { known });
}
