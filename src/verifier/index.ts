import type { MiddlewareHandler } from "hono";
import { createVerifier, type VerifiedCall, type VerifierOptions } from "./verifier.ts";

export type { RefusalCode } from "./refusal.ts";
export type { ReplayStore } from "./replay-store.ts";
export { createVerifier, type Verification, type VerifiedCall, type VerifierOptions } from "./verifier.ts";

/** Hono middleware that lets only approved calls through, as `c.get("quorate")`. Put it before any that reads the body. */
export function requireApproval(options: VerifierOptions): MiddlewareHandler<{ Variables: { quorate: VerifiedCall } }> {
  const verify = createVerifier(options);
  return async (c, next) => {
    const result = await verify(c.req.raw);
    if (!result.ok) {
      if (result.cause instanceof Error) c.error = result.cause;
      return result.response;
    }
    c.set("quorate", result.call);
    return next();
  };
}
