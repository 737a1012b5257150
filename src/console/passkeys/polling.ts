import { useEffect } from "preact/hooks";
import { hasCode } from "../../../programs-client/error.ts";
import { PASSING_FAULTS } from "../../client/api.ts";
import type { Async } from "../ui/async.ts";

const PAUSE_MS = 3000;

/** Loads again after each answer for as long as it is `wanted`, since invitations have no live events. A refusal ends it. */
export function usePolling({ loading, error, reload }: Async<unknown>, wanted: boolean): void {
  const due = wanted && !loading && (!error || hasCode(error, "rate_limited", ...PASSING_FAULTS));
  useEffect(() => {
    if (!due) return;
    const timer = setTimeout(reload, PAUSE_MS);
    return () => clearTimeout(timer);
  }, [due]);
}
