import { QuorateError } from "../../programs-client/error.ts";
import { Api, type CallOptions } from "../client/api.ts";
import { type GatewayOptions, type Reached, reach } from "../client/reach.ts";
import type { Signer, Wallet } from "../client/wallet.ts";
import type { CouncilView } from "../protocol/views.ts";
import type { Identity } from "./context.ts";

export interface Entered extends Reached {
  options: GatewayOptions;
  readOnly: string | undefined;
  councils: CouncilView[];
}

/** The API under a token that was got without the member's key, and so cannot be renewed. */
class TokenApi extends Api {
  constructor(
    private readonly gateway: string,
    wallet: Wallet,
    private readonly bearer: string,
  ) {
    super(gateway, wallet);
  }

  override json<T>(path: string, options: CallOptions = {}): Promise<T> {
    return this.publicJson(path, { ...options, headers: this.authorize(options) });
  }

  override async open(path: string, options: CallOptions): Promise<Response> {
    const response = await fetch(this.gateway + path, { headers: this.authorize(options), signal: options.signal });
    if (response.ok) return response;
    if (response.status >= 500) throw new QuorateError("unavailable", "The gateway does not answer. Try again.");
    throw new QuorateError("unauthenticated", "Your session has ended. Sign in again.");
  }

  private authorize({ headers }: CallOptions): Record<string, string> {
    return { ...headers, authorization: `Bearer ${this.bearer}` };
  }
}

function unableToSign(address: string, reason: string): Signer {
  const refuse = (): Promise<never> => Promise.reject(new QuorateError("read_only", reason));
  return { publicKey: { toBase58: () => address }, signMessage: refuse, signTransaction: refuse };
}

export async function listCouncils(api: Api): Promise<CouncilView[]> {
  return (await api.json<{ items: CouncilView[] }>("/v1/councils")).items;
}

/** Signs in once, for all of a member's councils. */
export async function enter(gateway: string, rpc: string, identity: Identity): Promise<Entered> {
  const signer = "signer" in identity ? identity.signer : unableToSign(identity.address, identity.readOnly);
  const options = { gateway, rpc, signer };
  const reached = await reach(options);
  const api = "token" in identity ? new TokenApi(gateway, reached.wallet, identity.token) : reached.api;
  const readOnly = "readOnly" in identity ? identity.readOnly : undefined;
  return { ...reached, api, options, readOnly, councils: await listCouncils(api) };
}
