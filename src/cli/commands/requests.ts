import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { QuorateError } from "../../../programs-client/error.ts";
import type { Vote } from "../../../programs-client/instructions.ts";
import type { Client } from "../../client/connect.ts";
import type { CallInput } from "../../protocol/call/call.ts";
import { isFinal, type ProposalView, type Status } from "../../protocol/views.ts";
import { asMember } from "../member.ts";
import type { Options } from "../options.ts";
import { paint, print, say } from "../output.ts";
import { progressLine, renderList, renderProposal } from "../render-proposal.ts";
import { renderSubject } from "../render-subject.ts";

export interface CallOptions {
  header?: string[];
  data?: string;
}

export interface WaitOption {
  wait?: boolean;
}

const RECEIPT_PATIENCE_MS = 3000;
const PAGE = 200;

export async function callInput(
  [service = "", method = "", path = ""]: (string | undefined)[],
  options: CallOptions,
): Promise<CallInput> {
  const headers = (options.header ?? []).map((line): [string, string] => {
    const colon = line.indexOf(":");
    if (colon < 1) throw new QuorateError("usage", "A header is written as -H 'Name: value'.");
    return [line.slice(0, colon), line.slice(colon + 1)];
  });
  const { data } = options;
  if (!data?.startsWith("@")) return { service, method, path, headers, body: data ?? "" };
  const bytes = data === "@-" ? await buffer(process.stdin) : readFileSync(data.slice(1));
  const text = bytes.toString("utf8");
  // A file is sent byte for byte. As text, it gets a content type if none is given.
  return { service, method, path, headers, body: Buffer.from(text).equals(bytes) ? text : bytes };
}

/** Runs an act that gives a proposal, waits for its end if asked to, and prints it. */
export async function printProposal(
  options: Options & WaitOption,
  act: (client: Client) => Promise<ProposalView>,
): Promise<void> {
  const proposal = await asMember(options, async (client, report) => {
    const first = await act(client);
    return options.wait ? finish(client, first, report) : first;
  });
  print(options, proposal, renderProposal(proposal));
}

/** A receipt follows its call by a moment, and is worth that moment. */
export async function finish(
  client: Client,
  first: ProposalView,
  report: (text: string) => void,
): Promise<ProposalView> {
  const onChange = (proposal: ProposalView): void => report(isFinal(proposal.status) ? "" : progressLine(proposal));
  const final = isFinal(first.status) ? first : await client.wait(first.id, { onChange });
  if (!final.claim || final.receipt) return final;
  const signal = AbortSignal.timeout(RECEIPT_PATIENCE_MS);
  return client.wait(final.id, { signal, until: ({ receipt }) => receipt !== undefined }).catch(() => final);
}

export async function request(
  options: Options & CallOptions & WaitOption & { note?: string; expires?: string; id?: string; approve: boolean },
  ...words: string[]
): Promise<void> {
  const { note, expires, id, approve } = options;
  const call = await callInput(words, options);
  await printProposal(options, (client) => client.request({ ...call, note, expires, id, approve }));
}

export function vote(options: Options & WaitOption, choice: Vote, id: string): Promise<void> {
  return printProposal(options, (client) => client[choice](id));
}

export function show(options: Options & WaitOption, id: string): Promise<void> {
  return printProposal(options, async (client) => {
    const proposal = await client.show(id);
    if (options.json || (proposal.kind === "settings" && isFinal(proposal.status))) return proposal;
    try {
      print(options, undefined, `${renderSubject(await client.review(proposal.id))}\n`);
    } catch (error) {
      if (!(error instanceof QuorateError)) throw error;
      say(`${paint("red", "Not checked against the chain:")} ${error.message}\n`);
    }
    return proposal;
  });
}

export async function list(options: Options & { status?: Status; limit?: number; all?: boolean }): Promise<void> {
  const limit = options.all || (options.json && !options.limit) ? Number.POSITIVE_INFINITY : (options.limit ?? 50);
  const items: ProposalView[] = [];
  const more = await asMember(options, async (client) => {
    let cursor: string | undefined;
    do {
      const page = await client.list({ status: options.status, cursor, limit: Math.min(limit - items.length, PAGE) });
      items.push(...page.items);
      cursor = page.next ?? undefined;
    } while (cursor && items.length < limit);
    return cursor !== undefined;
  });
  print(options, items, renderList(items));
  if (more) say(`These are the newest ${items.length}. Use --all or --status for the rest.`);
}
