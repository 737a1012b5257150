import { CAN_VOTE } from "../../programs-client/accounts.ts";
import { hasCode, QuorateError } from "../../programs-client/error.ts";
import { confirm } from "../../programs-client/send.ts";
import { hasExpired } from "../executor/secrets.ts";
import { requirePolicy } from "../ledger/council.ts";
import { requirePermission } from "../ledger/permissions.ts";
import { secretPlan, secretRecord } from "../ledger/plans.ts";
import { misfit } from "../protocol/placement.ts";
import { serviceOf } from "../protocol/policy/document.ts";
import { openSealedSecret } from "../protocol/secret.ts";
import type { SecretView } from "../protocol/views.ts";
import { encrypt } from "../secrets/at-rest.ts";
import { proposalsInStages } from "../store/proposal-queries.ts";
import {
  activateSecret,
  forgetSecret,
  insertSecret,
  listSecrets,
  revokeSecrets,
  type SecretRow,
} from "../store/secrets.ts";
import type { Actor, Services } from "./app-context.ts";

export async function secretViews({ context }: Services, { council, now }: Actor): Promise<SecretView[]> {
  await context.secrets.sync(council);
  return (await listSecrets(context.store.db, council.address)).map((row) => secretView(row, now));
}

/** Stores a sealed secret. It is used only once its record is on chain. */
export async function addSecret(services: Services, actor: Actor, sealed: string, wire: string): Promise<SecretView> {
  const { context, sponsor, scheduler } = services;
  const { db } = context.store;
  const { council, member, now } = actor;
  requirePermission(council, member, CAN_VOTE);
  const { terms, value } = openSealedSecret(sealed, context.keyring.boxSecretKey);
  const service = serviceOf(await context.councils.policy(council.address, requirePolicy(actor).hash), terms.service);
  if (terms.council !== council.address || terms.origin !== new URL(service.url).origin || hasExpired(terms, now)) {
    throw new QuorateError(
      "invalid_secret_terms",
      "The secret was sealed for another council or origin, or has expired. Add it again.",
    );
  }
  const unfit = misfit(service, terms.placement);
  if (unfit) throw new QuorateError("invalid_secret_terms", unfit);
  const transaction = await sponsor.countersign(wire, secretPlan(secretRecord(terms, sealed), member), member);
  const row = { terms, ciphertext: encrypt(context.keyring, value, terms), addedBy: member, addedAt: now };
  if (!(await insertSecret(db, row)))
    throw new QuorateError("id_conflict", `${terms.id} was added before. See \`quorate secret list\`.`);
  try {
    await sponsor.quota.submit(services, member, transaction);
    await activateSecret(db, council.address, terms.id, (await confirm(context.rpc, transaction)).slot);
  } catch (error) {
    if (hasCode(error, "transaction_failed", "transaction_expired", "insufficient_funds", "rate_limited"))
      await forgetSecret(db, council.address, terms.id);
    throw error;
  }
  await context.secrets.dropEndedTokens(council.address);
  for (const waiting of await proposalsInStages(db, ["voting"], { council: council.address })) {
    if (waiting.facts.waitingFor === "secret") scheduler.wake(waiting);
  }
  return secretView({ ...row, state: "active", revocation: null }, now);
}

/** Wipes the secret first and records that second, so that trouble on the chain cannot keep a secret alive. */
export async function revokeSecret(
  services: Services,
  actor: Actor,
  { service, id }: { service: string; id: string | null },
  wire: string,
): Promise<SecretView[]> {
  const { context, sponsor } = services;
  const { db } = context.store;
  const scope = { council: actor.council.address, service, id };
  requirePermission(actor.council, actor.member, CAN_VOTE);
  const ending = (await listSecrets(db, scope.council)).filter(
    ({ terms, state, revocation }) =>
      terms.service === service && (id ?? terms.id) === terms.id && state !== "replaced" && !revocation,
  );
  if (ending.length === 0)
    throw new QuorateError("not_found", `${id ?? service} has nothing to revoke. See \`quorate secret list\`.`);
  const transaction = await sponsor.countersign(
    wire,
    secretPlan({ type: "revoke", ...scope }, actor.member),
    actor.member,
  );
  await revokeSecrets(db, scope);
  await context.secrets.dropEndedTokens(scope.council);
  try {
    await sponsor.quota.submit(services, actor.member, transaction);
    await revokeSecrets(db, scope, await confirm(context.rpc, transaction));
  } catch (error) {
    if (!(error instanceof QuorateError)) throw error;
    throw new QuorateError(
      "not_recorded",
      `The secret is wiped, but that is not on chain yet. Revoke it again. ${error.message}`,
    );
  }
  return ending.map((row) => secretView({ ...row, state: "revoked" }, actor.now));
}

function secretView({ terms, state, addedBy, addedAt }: SecretRow, now: number): SecretView {
  const { id, service, origin, placement, expiresAt } = terms;
  const status = state === "active" && hasExpired(terms, now) ? "expired" : state;
  return { id, service, origin, placement, expiresAt, status, addedBy, addedAt };
}
