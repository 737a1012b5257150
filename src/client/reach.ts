import { QuorateError } from "../../programs-client/error.ts";
import { Rpc } from "../../programs-client/rpc.ts";
import { type GatewayView, gatewayViewSchema } from "../protocol/views.ts";
import { Api } from "./api.ts";
import { type Signer, toWallet, type Wallet } from "./wallet.ts";

export interface GatewayOptions {
  gateway: string;
  /** Your own way to the chain, by which the gateway's word is checked. Several URLs are tried in turn. */
  rpc: string | string[];
  signer: Signer;
}

export interface Reached {
  api: Api;
  rpc: Rpc;
  wallet: Wallet;
  gateway: GatewayView;
}

/** Finds the gateway. The RPC node is first asked when there is something to check, and must be on its cluster. */
export async function reach(options: GatewayOptions): Promise<Reached> {
  const wallet = await toWallet(options.signer);
  const api = new Api(options.gateway, wallet);
  const gateway = gatewayViewSchema.safeParse(await api.publicJson("/v1/gateway")).data;
  if (!gateway)
    throw new QuorateError("invalid_gateway", "That URL does not answer as a Quorate gateway does. Check --gateway.");
  return { api, rpc: new Rpc([options.rpc].flat(), { genesis: gateway.genesis }), wallet, gateway };
}
