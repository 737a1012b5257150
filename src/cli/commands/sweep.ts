import type { Sweep } from "../../client/sweep.ts";
import { visible } from "../../protocol/visible.ts";
import { asMember } from "../member.ts";
import type { Options } from "../options.ts";
import { print, say } from "../output.ts";
import { confirm } from "../prompt.ts";

const sol = (lamports: number): string => `${(lamports / 1e9).toFixed(4)} SOL`;
const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export async function sweep(options: Options): Promise<void> {
  const result = await asMember(options, (client, report) => {
    report("Checking the chain for dead proposals…");
    return client.sweep({
      async confirm({ reject, cancel, rent }) {
        report("");
        say(`The chain shows ${counted(reject + cancel, "dead proposal")} without your vote, holding ${sol(rent)}.`);
        await confirm(options, `Reject ${reject} and cancel ${cancel}?`);
        report("Waiting for the chain to confirm…");
      },
    });
  });
  print(options, result, renderSweep(result));
}

function renderSweep({ swept, unproven, remaining, votersNeeded, rentHeld, rentReturned }: Sweep): string {
  const lines = [swept.length > 0 ? `Swept ${counted(swept.length, "proposal")}.` : "Nothing needs your sweep."];
  if (rentReturned > 0) lines.push(`${sol(rentReturned)} of rent has come back.`);
  if (remaining > 0) {
    const next =
      votersNeeded > 0
        ? `${counted(votersNeeded, "more voter")} must run \`quorate sweep\`.`
        : "No more votes are needed to close them.";
    lines.push(`${sol(rentHeld)} is still held by ${counted(remaining, "dead proposal")}. ${next}`);
  }
  if (unproven.length > 0)
    lines.push(`Left alone, since the chain does not show them to be dead: ${visible(unproven.join(", "))}`);
  return lines.join("\n");
}
