import type { ConfigAction } from "../../../programs-client/config-actions.ts";

// Upper bounds on what the gateway may pay for. Sizes are in bytes, one for each account that is made or grown.

export const SIGNATURE_FEE = 5000;
export const CREATION_FEES = 20 * SIGNATURE_FEE;
/** With the extensions that a Token-2022 mint can demand of an account. */
export const TOKEN_ACCOUNT_BYTES = 256;
const SEAT_BYTES = 33;

export function multisigBytes(members: number): number {
  return 140 + SEAT_BYTES * members;
}

/** The transaction's account and the proposal's. Stored, a message is under three times as long as in an instruction. */
export function proposalBytes(members: number, instructionBytes: number): number[] {
  return [128 + 3 * instructionBytes, 80 + 96 * members];
}

/** A multisig may grow by ten seats at a time. */
export function seatBytes(seats: number): number {
  return Math.max(seats, 10) * SEAT_BYTES;
}

export function actionBytes(actions: readonly ConfigAction[]): number[] {
  return actions.flatMap((action) => {
    if (action.kind === "addMember") return [seatBytes(1)];
    return action.kind === "addSpendingLimit" ? [140 + 32 * (action.members.length + action.destinations.length)] : [];
  });
}
