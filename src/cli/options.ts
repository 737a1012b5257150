/** The options that every command takes. */
export interface Options {
  json?: boolean;
  yes?: boolean;
  gateway?: string;
  /** One URL, or several joined by commas. */
  rpc?: string;
  council?: string;
  keypair?: string;
}

export function rpcUrls(rpc: string): string[] {
  return rpc.split(/,(?=\s*https?:)/).map((url) => url.trim());
}
