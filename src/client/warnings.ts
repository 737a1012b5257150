import { Session } from "./session.ts";

/** The same session, with `warnings` added to the subject that `beforeSigning` sees. */
export function withWarnings(session: Session, warnings: readonly string[] = []): Session {
  if (warnings.length === 0) return session;
  return new Session(session.api, session.rpc, session.council, session.wallet, (signing) => {
    if (!("subject" in signing)) return session.beforeSigning(signing);
    const subject = { ...signing.subject, warnings: [...(signing.subject.warnings ?? []), ...warnings] };
    return session.beforeSigning({ ...signing, subject });
  });
}
