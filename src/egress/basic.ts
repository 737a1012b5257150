import { readBasic } from "../protocol/secret-value.ts";

/** What APIs ask for as a password when the user is the key. To redact "X" would leave no response readable. */
const FILLER = /^(.?|x-oauth-basic|api_token)$/;

export function basicCredentials(pair: string): string {
  return Buffer.from(pair).toString("base64");
}

/** The pair, its encoding, and the half of it that is the key. */
export function sensitiveInBasic(pair: string): string[] {
  const { user, password } = readBasic(pair);
  return [pair, basicCredentials(pair), FILLER.test(password) ? user : password];
}
