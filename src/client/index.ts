export { QuorateError } from "../../programs-client/error.ts";
export type { CouncilView as Council, ProposalView as Proposal, SecretView as Secret } from "../protocol/views.ts";
export { type Client, type ConnectOptions, connect } from "./connect.ts";
export { createCouncil } from "./councils.ts";
export type { Explanation } from "./explain.ts";
export type { Signing, Subject } from "./review.ts";
export type { Signer } from "./wallet.ts";
