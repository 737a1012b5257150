import type { Difference, Replay, Ruling } from "../client/replay.ts";
import { describeDemand } from "../protocol/policy/match.ts";
import { visible } from "../protocol/visible.ts";
import { paint } from "./output.ts";

/** What loosens the council's hold comes first. */
const HEADINGS: [Difference, string][] = [
  ["allowed", "Would be allowed, and are refused today"],
  ["fewerApprovals", "Would need fewer approvals"],
  ["timeLock", "Would have another time lock"],
  ["voters", "Would have other voters"],
  ["moreApprovals", "Would need more approvals"],
  ["refused", "Would be refused"],
];
const SHOWN = 10;

export function renderReplay({ replayed, unreadable, changed }: Replay): string {
  const lines = [`Recent requests replayed: ${replayed}. Treated differently by this policy: ${changed.length}.`];
  if (unreadable > 0) lines.push(`Left out, since the gateway has no true copy: ${unreadable}.`);
  for (const [difference, heading] of HEADINGS) {
    const requests = changed.filter(({ differences }) => differences.includes(difference));
    if (requests.length > 0) lines.push(paint("bold", `${heading} (${requests.length}):`));
    for (const { id, method, url, before, after } of requests.slice(0, SHOWN)) {
      const why = "refused" in after ? `. ${after.refused}` : "";
      lines.push(visible(`  ${id}  ${method} ${url}: ${describe(before)} → ${describe(after)}${why}`));
    }
    if (requests.length > SHOWN) lines.push(`  and ${requests.length - SHOWN} more, which --json lists`);
  }
  return lines.join("\n");
}

function describe(ruling: Ruling): string {
  return "refused" in ruling ? "refused" : describeDemand(ruling);
}
