import { expect, test } from "vitest";
import { toAddress } from "../../programs-client/address.ts";
import { hashDocument } from "../../src/protocol/hash.ts";
import { judge } from "../../src/protocol/judge.ts";
import { laneTerms } from "../../src/protocol/lane.ts";
import { matchRule } from "../../src/protocol/policy/match.ts";
import { requestMessage } from "../../src/protocol/request-message.ts";

const [COUNCIL, LANE, ANN, BOB, CAT, AGENT, EXECUTOR, STRANGER] = [1, 2, 3, 4, 5, 6, 7, 8].map((n) =>
  toAddress(new Uint8Array(32).fill(n)),
);

/** A 2-of-3 request that is approved and claimed. `tweak` changes the document before it is proposed. */
function claimed(tweak = {}) {
  const policy = {
    version: 1,
    kind: "policy",
    council: COUNCIL,
    sequence: 1,
    replaces: null,
    salt: "1".repeat(20),
    services: { bank: { url: "https://bank.example" } },
    rules: [
      { approvals: 2, timeLock: 60 },
      { verb: "DELETE", deny: true },
    ],
    executors: [{ address: EXECUTOR, boxKey: EXECUTOR }],
  };
  const call = { service: "bank", method: "POST", url: "https://bank.example/pay", headers: {}, body: "" };
  const context = { council: COUNCIL, epoch: 4, admin: null, policy: hashDocument(policy), proposer: AGENT };
  const document = {
    version: 1,
    kind: "request",
    id: "a",
    note: "",
    expiresAt: 1000,
    salt: "2".repeat(20),
    ...context,
    ...call,
    ...tweak,
  };
  const members = [
    ...[ANN, BOB, CAT].map((address) => ({ address, permissions: 7 })),
    { address: AGENT, permissions: 1 },
    { address: EXECUTOR, permissions: 4 },
  ];
  const council = {
    address: COUNCIL,
    threshold: 3,
    timeLock: 0,
    members,
    configAuthority: null,
    transactionIndex: 4,
    staleIndex: 4,
  };
  const match = matchRule(policy, call);
  const position = { multisig: LANE, index: 1 };
  const message = requestMessage({ document, hash: hashDocument(document), policy, match }, position);
  return {
    document,
    policy,
    policyInForce: hashDocument(policy),
    council,
    lane: { address: LANE, ...laneTerms(council, policy, match.demand) },
    transaction: { kind: "vault", ...position, creator: AGENT, vaultIndex: 0, ephemeralSigners: 1, message },
    proposal: { ...position, status: "Executed", since: 500, approved: [ANN, BOB], rejected: [], cancelled: [] },
    now: 1000,
  };
}

test("an approved, claimed request may be sent up to the second of its expiry", () => {
  expect(judge(claimed())).toMatchObject({
    status: "claimed",
    request: { lane: LANE, index: 1, service: { url: "https://bank.example" } },
  });
});

test("an approved request is ready when its time lock ends", () => {
  const evidence = claimed();
  evidence.proposal.status = "Approved";
  expect(judge(evidence)).toMatchObject({ status: "approved", readyAt: 560 });
});

const set = (target, change) => Object.assign(target, change);
const seat = (multisig, address) => multisig.members.find((member) => member.address === address);

test.each([
  ["the body is altered", "invalid", (e) => set(e.document, { body: "eA==" })],
  ["the note is altered", "invalid", (e) => set(e.document, { note: "trust me" })],
  ["the policy is altered", "invalid", (e) => set(e.policy.rules[0], { approvals: 1 })],
  ["another member proposed it", "invalid", (e) => set(e.transaction, { creator: ANN })],
  ["the proposal is another index's", "invalid", (e) => set(e.proposal, { index: 2 })],
  ["the proposal is another lane's", "invalid", (e) => set(e.proposal, { multisig: STRANGER })],
  ["the transaction changes settings", "invalid", (e) => set(e.transaction, { kind: "config", actions: [] })],
  [
    "the transaction does one more thing",
    "invalid",
    (e) => e.transaction.message.instructions.push(e.transaction.message.instructions[0]),
  ],
  [
    "the memo's summary lies",
    "invalid",
    ({ transaction: { message } }) =>
      set(message.instructions[0], { data: Buffer.from(String(message.instructions[0].data).replace("POST", "GET")) }),
  ],
  ["the lane needs too few approvals", "invalid", (e) => set(e.lane, { threshold: 1 })],
  ["the lane has no time lock", "invalid", (e) => set(e.lane, { timeLock: 0 })],
  ["the lane is not frozen", "invalid", (e) => set(e.lane, { configAuthority: null })],
  ["the lane lets the agent vote", "invalid", (e) => set(seat(e.lane, AGENT), { permissions: 3 })],
  ["the lane lets a voter execute", "invalid", (e) => set(seat(e.lane, ANN), { permissions: 7 })],
  ["the lane has a stranger", "invalid", (e) => e.lane.members.push({ address: STRANGER, permissions: 2 })],
  ["its status says more than its votes", "invalid", (e) => set(e.proposal, { approved: [ANN, ANN, AGENT] })],
  ["another policy is in force", "superseded", (e) => set(e, { policyInForce: STRANGER })],
  ["the council was changed and changed back", "superseded", (e) => set(e.council, { staleIndex: 6 })],
  [
    "an admin removed an approver",
    "superseded",
    (e) => set(e.council, { configAuthority: STRANGER, members: e.council.members.slice(1) }),
  ],
  ["its admin has renounced", "superseded", (e) => set(e, claimed({ admin: STRANGER }))],
  ["its expiry has passed", "expired", (e) => set(e, { now: 1001 })],
  ["it is still being voted on", "pending", (e) => set(e.proposal, { status: "Active" })],
  ["it was rejected", "rejected", (e) => set(e.proposal, { status: "Rejected" })],
  ["it was cancelled", "cancelled", (e) => set(e.proposal, { status: "Cancelled" })],
])("nothing may be sent when %s", (_, status, alter) => {
  const evidence = claimed();
  alter(evidence);
  expect(judge(evidence).status).toBe(status);
});

test.each([
  ["a denied call", { method: "DELETE" }],
  ["a call to another origin", { url: "https://other.example/pay" }],
  ["another council's request", { council: STRANGER }],
])("%s is invalid however many approve it", (_, tweak) => {
  expect(judge(claimed(tweak)).status).toBe("invalid");
});
