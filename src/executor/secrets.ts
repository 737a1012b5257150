import { CAN_VOTE, can, type Multisig } from "../../programs-client/accounts.ts";
import type { Address } from "../../programs-client/address.ts";
import { type PastTransaction, transactionsFor } from "../../programs-client/history.ts";
import type { Rpc } from "../../programs-client/rpc.ts";
import { TokenCache } from "../egress/token-cache.ts";
import { parseMemo } from "../protocol/memos.ts";
import type { Secret, SecretTerms } from "../protocol/secret.ts";
import { secretsTag } from "../protocol/tags.ts";
import { decrypt } from "../secrets/at-rest.ts";
import type { Keyring } from "../secrets/keyring.ts";
import { getCouncil, updateCouncil } from "../store/councils.ts";
import { activateSecret, listSecrets, revokeSecrets, type SecretRow } from "../store/secrets.ts";
import type { Store } from "../store/store.ts";

const SYNC_MS = 2000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function hasExpired({ expiresAt }: SecretTerms, now: number): boolean {
  return expiresAt !== null && now >= expiresAt;
}

/** Hands out a council's secrets, after catching up with what the chain has recorded about them. */
export class Secrets {
  private readonly syncs = new Map<Address, { at: number; done: Promise<void> }>();
  private readonly caches = new Map<string, { terms: SecretTerms; tokens: TokenCache; timer?: NodeJS.Timeout }>();

  constructor(
    private readonly rpc: Rpc,
    private readonly store: Store,
    private readonly keyring: Keyring,
    private readonly executor: Address,
  ) {}

  /** The secret that may go to a service at this URL now, still encrypted. */
  async find(council: Multisig, service: string, url: string, now: number): Promise<SecretRow | undefined> {
    await this.sync(council);
    const [secret] = await listSecrets(this.store.db, council.address, service);
    return secret?.terms.origin === new URL(url).origin && !hasExpired(secret.terms, now) ? secret : undefined;
  }

  open({ terms, ciphertext }: SecretRow): Secret {
    return { terms, value: decrypt(this.keyring, ciphertext ?? "", terms).toString("utf8") };
  }

  /** Where an OAuth2 secret's tokens are kept until it ends. `now` is the chain's time. */
  tokensOf({ terms }: Secret, now: number): TokenCache | undefined {
    if (terms.placement.kind !== "oauth2") return undefined;
    const key = `${terms.council} ${terms.id}`;
    const cache = this.caches.get(key) ?? { terms, tokens: new TokenCache() };
    this.caches.set(key, cache);
    clearTimeout(cache.timer);
    if (terms.expiresAt !== null) {
      const left = Math.min((terms.expiresAt - now) * 1000, LONGEST_TIMER_MS);
      cache.timer = setTimeout(() => this.dropTokens(key), left).unref();
    }
    return cache.tokens;
  }

  /** Forgets the tokens of a council's secrets that were revoked or replaced. */
  async dropEndedTokens(council: Address): Promise<void> {
    const held = [...this.caches].filter(([, { terms }]) => terms.council === council);
    if (held.length === 0) return;
    const active = (await listSecrets(this.store.db, council)).filter(({ state }) => state === "active");
    for (const [key, { terms }] of held) {
      if (!active.some((row) => row.terms.id === terms.id)) this.dropTokens(key);
    }
  }

  private dropTokens(key: string): void {
    const cache = this.caches.get(key);
    clearTimeout(cache?.timer);
    cache?.tokens.close();
    this.caches.delete(key);
  }

  /** A database may be an old copy, or may not be the one through which a secret was revoked. */
  sync(council: Multisig): Promise<void> {
    const last = this.syncs.get(council.address);
    if (last && Date.now() - last.at < SYNC_MS) return last.done;
    const done = this.catchUp(council);
    this.syncs.set(council.address, { at: Date.now(), done });
    done.catch(() => this.syncs.delete(council.address));
    return done;
  }

  private async catchUp(council: Multisig): Promise<void> {
    const cursor = (await getCouncil(this.store.db, council.address))?.secrets_cursor ?? undefined;
    for await (const transaction of transactionsFor(this.rpc, secretsTag(council.address), cursor)) {
      await this.apply(council, transaction);
      await updateCouncil(this.store.db, council.address, { secrets_cursor: transaction.signature });
    }
    await this.dropEndedTokens(council.address);
  }

  private async apply(council: Multisig, transaction: PastTransaction): Promise<void> {
    // What this executor paid for came from a voter of that day.
    const sponsored = transaction.signers.includes(this.executor);
    for (const step of transaction.steps) {
      if (step.type !== "memo" || !(sponsored || step.signers.some((signer) => can(council, signer, CAN_VOTE))))
        continue;
      const memo = parseMemo(step.text);
      if (memo?.type === "secret" && memo.council === council.address) {
        await activateSecret(this.store.db, memo.council, memo.id, transaction.slot);
      }
      if (memo?.type === "revoke" && memo.council === council.address) {
        // Ours always revokes a service's newest secret. An old database holds one that this had replaced.
        await revokeSecrets(this.store.db, sponsored ? { ...memo, id: null } : memo, transaction);
      }
    }
  }
}
