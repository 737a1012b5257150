export { QuorateError } from "../../programs-client/error.ts";
export type { CallInput } from "../protocol/call/call.ts";
export { type Envelope, envelopeBytes, envelopeTypedData } from "../protocol/credentials/index.ts";
export type { PolicyDocument } from "../protocol/policy/document.ts";
export type { Permission } from "../protocol/settings.ts";
export type {
  CouncilView as Council,
  ProposalView as Proposal,
  SecretView as Secret,
  Status,
} from "../protocol/views.ts";
export { type Client, type ConnectOptions, connect } from "./connect.ts";
export type { CouncilWallet } from "./council-wallet.ts";
export { createCouncil } from "./councils.ts";
export type { CredentialSigner, LinkedCredential, PasskeySigner } from "./credentials.ts";
export type { Explanation } from "./explain.ts";
export type { Payment } from "./payments.ts";
export type { RequestInput } from "./propose.ts";
export type { Signing, Subject } from "./review.ts";
export type { SecretInput } from "./secrets.ts";
export type { TemplateInput } from "./template-input.ts";
export type { Balance, Limit } from "./treasury.ts";
export type { Signer } from "./wallet.ts";
