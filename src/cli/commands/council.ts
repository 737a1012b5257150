import { parseAddress, toAddress } from "../../../programs-client/address.ts";
import { QuorateError } from "../../../programs-client/error.ts";
import { Rpc } from "../../../programs-client/rpc.ts";
import { createCouncil, serveCouncil } from "../../client/councils.ts";
import { councilView, readCouncil } from "../../ledger/council.ts";
import { PERMISSION_NAMES, type Permission } from "../../protocol/settings.ts";
import type { CouncilView } from "../../protocol/views.ts";
import { readKeyFile } from "../../secrets/key-file.ts";
import { gatewayOptions } from "../member.ts";
import { type Options, rpcUrls } from "../options.ts";
import { paint, print, say, withProgress } from "../output.ts";
import { readProfile, remember, requireSetting } from "../profile.ts";
import { councilLines } from "../render-subject.ts";
import { printProposal, type WaitOption } from "./requests.ts";

/** Reads `vote,initiate`, `CAN_VOTE+CAN_INITIATE` and `all`. */
export function parsePermissions(text = "all"): Permission[] {
  const words = text
    .toLowerCase()
    .split(/[\s,+|]+/)
    .filter(Boolean)
    .map((word) => word.replace(/^can_/, ""));
  const known: readonly string[] = PERMISSION_NAMES;
  if (words.length === 0 || words.some((word) => word !== "all" && !known.includes(word))) {
    throw new QuorateError("usage", "Permissions are initiate, vote and execute, joined by commas, or all.");
  }
  return PERMISSION_NAMES.filter((name) => words.includes(name) || words.includes("all"));
}

export async function create(
  options: Options & { member?: string[]; threshold?: number; timeLock?: string },
): Promise<void> {
  const own = toAddress(readKeyFile(requireSetting(options, "keypair")).slice(32));
  const members = (options.member ?? [own]).map((text) => {
    const [address = "", permissions] = text.split(":");
    return { address: parseAddress(address, "member"), permissions: parsePermissions(permissions) };
  });
  const council = await withProgress((report) => {
    report("Creating the council…");
    return createCouncil({
      ...gatewayOptions(options),
      members,
      threshold: options.threshold,
      timeLock: options.timeLock,
    });
  });
  rememberCouncil(options, council);
  print(options, council, render(council));
  if (!members.some(({ address }) => address === own)) say(`Your own key, ${own}, is not a member.`);
  say("It is remembered in your profile. Next, `quorate policy propose FILE`.");
}

export async function serve(options: Options, address: string): Promise<void> {
  const council = await serveCouncil({ ...gatewayOptions(options), council: address });
  rememberCouncil(options, council);
  print(options, council, render(council));
}

/** From the chain alone. */
export async function show(options: Options): Promise<void> {
  const rpc = new Rpc(rpcUrls(requireSetting(options, "rpc")));
  const council = councilView(await readCouncil(rpc, parseAddress(requireSetting(options, "council"), "council")));
  print(options, council, render(council));
}

export function addMember(options: Options & WaitOption & { permissions?: string }, address: string): Promise<void> {
  const permissions = parsePermissions(options.permissions);
  return printProposal(options, (client) => client.addMember(address, permissions));
}

export function removeMember(options: Options & WaitOption, address: string): Promise<void> {
  return printProposal(options, (client) => client.removeMember(address));
}

/** With the way to it. A key that the profile names already stays. */
function rememberCouncil(options: Options, { address }: CouncilView): void {
  remember({
    council: address,
    gateway: requireSetting(options, "gateway"),
    rpc: requireSetting(options, "rpc"),
    keypair: readProfile().keypair || requireSetting(options, "keypair"),
  });
}

function render(council: CouncilView): string {
  const policy = `policy     ${council.policy ? `${council.policy.sequence}, ${council.policy.hash}` : "none yet"}`;
  return [
    paint("bold", `Council ${council.address}`),
    ...[policy, ...councilLines(council)].map((line) => `  ${line}`),
  ].join("\n");
}
