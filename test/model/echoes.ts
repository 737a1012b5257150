import { deflateSync, gunzipSync, gzipSync, inflateSync } from "node:zlib";

type Coding = [encode: (bytes: Buffer) => Buffer, decode: (bytes: Buffer) => Buffer];

const asText = (encode: (text: string) => string, decode: (text: string) => string): Coding => [
  (bytes) => Buffer.from(encode(bytes.toString("latin1")), "latin1"),
  (bytes) => Buffer.from(decode(bytes.toString("latin1")), "latin1"),
];
const spelt = (encoding: BufferEncoding): Coding => [
  (bytes) => Buffer.from(bytes.toString(encoding)),
  (bytes) => Buffer.from(bytes.toString(), encoding),
];

const CODINGS: Record<string, Coding> = {
  base64: spelt("base64"),
  hex: spelt("hex"),
  utf16: [(bytes) => Buffer.from(bytes.toString(), "utf16le"), (bytes) => Buffer.from(bytes.toString("utf16le"))],
  gzip: [gzipSync, gunzipSync],
  zlib: [deflateSync, inflateSync],
  percent: asText((text) => encodeURIComponent(text).replaceAll("_", "%5F"), decodeURIComponent),
  quotedPrintable: asText(
    (text) => text.replace(/.{75}/g, "$&=\r\n"),
    (text) => text.replaceAll("=\r\n", ""),
  ),
};

/** The ways in which the bank quotes the key that it was sent: codings, applied from left to right. */
export const ECHOES = ["plain", ...Object.keys(CODINGS), "utf16+base64", "base64+base64"];

const codingsOf = (echo: string): Coding[] => echo.split("+").flatMap((name) => (CODINGS[name] ? [CODINGS[name]] : []));

/** The key comes where quoted-printable breaks the first line. */
export function quote(key: string, echo: string): Buffer {
  const text = `${"This request was made with the following API key:".padEnd(60)}${key}.`;
  return codingsOf(echo).reduce((bytes, [encode]) => encode(bytes), Buffer.from(text));
}

/** Whether undoing any echo gives one of the keys. */
export function reveals(bytes: Buffer, keys: string[]): boolean {
  return ECHOES.some((echo) => {
    try {
      const decoded = codingsOf(echo).reduceRight((left, [, decode]) => decode(left), bytes);
      return keys.some((key) => decoded.includes(key));
    } catch {
      return false;
    }
  });
}
