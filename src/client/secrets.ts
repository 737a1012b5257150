import { CAN_VOTE } from "../../programs-client/accounts.ts";
import { QuorateError } from "../../programs-client/error.ts";
import { requirePermission } from "../ledger/permissions.ts";
import { secretPlan, secretRecord } from "../ledger/plans.ts";
import { parseDuration } from "../protocol/duration.ts";
import { serviceOf } from "../protocol/policy/document.ts";
import { newSecretId, type SecretTerms, sealSecret } from "../protocol/secret.ts";
import type { Quote, SecretView } from "../protocol/views.ts";
import { requireKnown } from "./known-fields.ts";
import { placementFor, type SecretKind } from "./secret-placement.ts";
import type { Session } from "./session.ts";

export interface SecretInput extends SecretKind {
  service: string;
  value: string;
  /** Seconds, or a duration such as "30d". By default it lasts until it is revoked. */
  ttl?: string | number | undefined;
}

export async function addSecret(session: Session, input: SecretInput): Promise<SecretView> {
  requireKnown(input, [
    "service",
    "value",
    "ttl",
    "header",
    "template",
    "basic",
    "query",
    "clientId",
    "awsRegion",
    "awsService",
  ]);
  const member = session.wallet.address;
  const [state, { feePayer }] = await Promise.all([session.state(), session.call<Quote>("/quote")]);
  requirePermission(state.council, member, CAN_VOTE);
  const policy = await session.policyInForce(state);
  const service = serviceOf(policy, input.service);
  if (service.auth === "none") {
    throw new QuorateError(
      "invalid_secret_terms",
      `${input.service} is \`auth: none\`, so it is sent no secret. Change the policy first.`,
    );
  }
  // The key comes from the policy that the chain vouches for, never from the gateway.
  const executor = policy.executors.find(({ address }) => address === feePayer);
  if (!executor) {
    throw new QuorateError(
      "not_an_executor",
      `The policy in force does not name this gateway's executor, ${feePayer}. Check --gateway.`,
    );
  }
  const terms: SecretTerms = {
    version: 1,
    id: newSecretId(),
    council: session.council,
    service: input.service,
    origin: new URL(service.url).origin,
    placement: placementFor(service, input),
    expiresAt: input.ttl === undefined ? null : state.now + parseDuration(input.ttl),
  };
  const sealed = sealSecret(terms, input.value, executor.boxKey);
  await session.beforeSigning({ action: "addSecret", terms, executor: executor.address });
  const transaction = await session.sign(secretPlan(secretRecord(terms, sealed), member));
  return session.call("/secrets", { body: { sealed, transaction } });
}

export async function listSecrets(session: Session): Promise<SecretView[]> {
  return (await session.call<{ items: SecretView[] }>("/secrets")).items;
}

export async function revokeSecret(session: Session, serviceOrId: string): Promise<SecretView[]> {
  const member = session.wallet.address;
  const [state, secrets] = await Promise.all([session.state(), listSecrets(session)]);
  requirePermission(state.council, member, CAN_VOTE);
  const found = secrets.find((secret) => secret.id === serviceOrId || secret.service === serviceOrId);
  if (!found)
    throw new QuorateError("not_found", "No secret has that service or id. `quorate secret list` shows them.");
  const scope = { service: found.service, id: found.id === serviceOrId ? found.id : null };
  await session.beforeSigning({ action: "revokeSecret", ...scope });
  const transaction = await session.sign(secretPlan({ type: "revoke", council: session.council, ...scope }, member));
  return (await session.call<{ items: SecretView[] }>("/secrets/revocations", { body: { ...scope, transaction } }))
    .items;
}
