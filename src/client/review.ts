import type { Address } from "../../programs-client/address.ts";
import type { Vote } from "../../programs-client/instructions.ts";
import type { PolicyDocument } from "../protocol/policy/document.ts";
import type { Demand } from "../protocol/policy/match.ts";
import type { RequestDocument } from "../protocol/request.ts";
import type { SecretTerms } from "../protocol/secret.ts";
import type { VaultReading } from "../protocol/vault-reading.ts";
import type { CouncilView } from "../protocol/views.ts";

/** What a proposal is about, as the client has checked it against the chain. */
export type Subject =
  | { kind: "request"; document: RequestDocument; rule: string; demand: Demand }
  | { kind: "policy"; document: PolicyDocument; current: PolicyDocument | undefined }
  | { kind: "settings"; summary: string; before: CouncilView; after: CouncilView; warnings: string[] }
  | ({ kind: "transaction" } & VaultReading);

/** What is about to be signed. */
export type Signing =
  | { action: "propose"; subject: Subject; approves: boolean }
  | { action: Vote | "administer" | "execute"; subject: Subject }
  | { action: "addSecret"; terms: SecretTerms; executor: Address }
  | { action: "revokeSecret"; service: string; id: string | null };
