import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { type Content, decompress, isGzip } from "./decompress.ts";
import { createRedactor, MARKER, type Redactor } from "./redact.ts";
import type { RawResponse } from "./transport.ts";

export const MAX_RESPONSE_BYTES = 10 * 1024 * 1024;
/** Reading goes on past the cut, so that a secret that lies across it is seen whole. */
export const READ_LIMIT = MAX_RESPONSE_BYTES + 256 * 1024;

const MAX_LAYERS = 5;
const CONNECTION_HEADERS = ["connection", "keep-alive", "transfer-encoding"];
const COOKIE_HEADERS = ["set-cookie", "set-cookie2"];
const WITHHELD: Content = { body: Buffer.alloc(0), truncated: true };

/** `truncated` marks a body that broke off, was cut at the limit, or was withheld because it could not be searched. */
export type CallResponse = { status: number; headers: Record<string, string>; body: Uint8Array; truncated: boolean };

/** Decompresses, redacts and cuts a response. What cannot be searched for the secret is withheld. */
export async function cleanResponse(raw: RawResponse, sensitive: string[]): Promise<CallResponse> {
  try {
    const redact = createRedactor(sensitive);
    const decoded = await decode(raw);
    const content = decoded && sensitive.length > 0 ? await redactContent(decoded, redact) : (decoded ?? WITHHELD);
    const body = content.body.subarray(0, MAX_RESPONSE_BYTES);
    const truncated = content.truncated || body.length < content.body.length;

    const headers = new Map(raw.headers);
    for (const name of CONNECTION_HEADERS) headers.delete(name);
    // With no body, as after HEAD, these two describe the resource and stay as they are.
    if (raw.body.length > 0) {
      if (decoded) headers.delete("content-encoding");
      if (headers.has("content-length")) headers.set("content-length", String(body.length));
    }
    // Copied, since a small Buffer is a view of a pool that may hold the secret too.
    return { status: raw.status, headers: await redactHeaders(headers, redact), body: new Uint8Array(body), truncated };
  } catch {
    // The upstream has answered, and no fault of ours may hide that.
    return { status: raw.status, headers: {}, body: new Uint8Array(), truncated: true };
  }
}

async function decode(raw: RawResponse): Promise<Content | undefined> {
  if (raw.body.length === 0) return raw;
  const codings = ["content-encoding", "transfer-encoding"]
    .flatMap((name) => raw.headers.get(name)?.split(",") ?? [])
    .map((coding) => coding.trim().toLowerCase())
    .filter((coding) => !["", "identity", "chunked"].includes(coding));
  if (codings.length > MAX_LAYERS) return undefined;
  let content: Content | undefined = raw;
  for (const coding of codings.reverse()) content &&= await decompress(content, coding, READ_LIMIT);
  return content;
}

/** A gzip file is searched inside too. It stays gzip, and keeps its very bytes if all of it was read and is clean. */
async function redactContent(content: Content, redact: Redactor, depth = 0): Promise<Content> {
  const body = await redact(content.body, content.truncated);
  if (!isGzip(content.body)) return { body, truncated: content.truncated };
  const inner = depth < MAX_LAYERS ? await decompress(content, "gzip", READ_LIMIT) : undefined;
  if (!inner) return WITHHELD;
  const clean = await redactContent(inner, redact, depth + 1);
  if (!clean.truncated && clean.body.equals(inner.body) && body.equals(content.body)) return content;
  return { body: await promisify(gzip)(clean.body), truncated: clean.truncated };
}

async function redactHeaders(headers: Map<string, string>, redact: Redactor): Promise<Record<string, string>> {
  const clean = async (text: string): Promise<string> =>
    (await redact(Buffer.from(text, "latin1"), false)).toString("latin1");
  const entries: [string, string][] = [];
  for (const [name, value] of headers) {
    entries.push([
      // Brackets cannot stand in a header's name.
      (await clean(name)).replaceAll(MARKER, "redacted"),
      // A session cookie is as good as the key that earned it.
      COOKIE_HEADERS.includes(name) ? MARKER : await clean(value),
    ]);
  }
  return Object.fromEntries(entries);
}
