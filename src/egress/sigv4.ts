import { createHash } from "node:crypto";
import { AwsV4Signer } from "aws4fetch";
import { readAwsKeys } from "../protocol/secret-value.ts";
import type { Outgoing } from "./transport.ts";

/** Proxies rewrite it, so AWS advises against signing it. */
const UNSIGNED_HEADER = "user-agent";

/** The headers that sign a call for AWS, and the texts behind them that must not come back out. */
export async function signForAws(
  { origin, method, path, headers, body }: Outgoing,
  { region, service }: { region: string; service: string },
  value: string,
  now: Date,
): Promise<{ headers: [string, string][]; sensitive: string[] }> {
  const keys = readAwsKeys(value);
  const signed = headers.filter(([name]) => name !== UNSIGNED_HEADER);
  // For S3 the library would leave the body unsigned.
  if (service.startsWith("s3")) signed.push(["x-amz-content-sha256", createHash("sha256").update(body).digest("hex")]);
  const signingKeys = new Map<string, ArrayBuffer>();
  const result = await new AwsV4Signer({
    ...keys,
    region,
    service,
    method,
    url: origin + path,
    headers: signed,
    body: new Uint8Array(body),
    allHeaders: true,
    cache: signingKeys,
    datetime: now.toISOString().replace(/[:-]|\.\d+/g, ""),
  }).sign();

  const added: [string, string][] = [];
  result.headers.forEach((text, name) => {
    if (!headers.some(([given]) => given === name)) added.push([name, text]);
  });
  const signature = result.headers.get("authorization")?.split("Signature=").at(-1) ?? "";
  const derived = [...signingKeys.values()].flatMap((key) =>
    (["hex", "base64", "base64url"] as const).map((form) => Buffer.from(key).toString(form).replace(/=+$/, "")),
  );
  return { headers: added, sensitive: [keys.secretAccessKey, keys.sessionToken ?? "", signature, ...derived] };
}
