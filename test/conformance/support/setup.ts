import { named, SOL, startBank } from "./bank.ts";
import { councilAt, EXECUTE, INITIATE, member } from "./council.ts";

export const VOTERS = ["voter 1", "voter 2", "voter 3"].map(named);
export const [AGENT, EXECUTOR, ADMIN, COLLECTOR, STRANGER] = [
  "agent",
  "executor",
  "admin",
  "collector",
  "stranger",
].map(named);
export const MEMBERS = [...VOTERS.map((key) => member(key)), member(AGENT, INITIATE), member(EXECUTOR, EXECUTE)];

const shared = await startBank();
let councils = 0;
export const freshCouncil = () => councilAt(named(`council ${councils++}`));

/** A new 2-of-3 multisig with a funded vault, in the bank that the tests of one file share. */
export async function setUp(settings = {}) {
  const bank = shared;
  const council = freshCouncil();
  for (const key of [...VOTERS, COLLECTOR, STRANGER, council.vault()]) bank.put(key, { lamports: 10 * SOL });
  await bank.send(council.create({ members: MEMBERS, threshold: 2, rentCollector: COLLECTOR, ...settings }));
  const state = () => bank.read("Multisig", council.address);
  const nextIndex = async () => Number((await state()).transactionIndex) + 1;
  const steps = {
    bank,
    council,
    state,
    status: async (index) => (await bank.read("Proposal", council.proposal(index)))?.status.__kind,
    votes: (kind, index, count = 2) => VOTERS.slice(0, count).map((voter) => council.vote(kind, index, voter)),
    execute: async (index, executor = EXECUTOR) => bank.outcome(await council.executeVault(bank, index, executor)),

    /** Proposes a vault transaction, and gives its index. */
    async propose(inner = [], { tables = [], ...args } = {}) {
      const index = await nextIndex();
      const message = council.compile(inner, args.vaultIndex, tables);
      await bank.send(council.createVault(index, AGENT, message, args), council.propose(index, AGENT));
      return index;
    },

    async pass(inner = [], args = {}) {
      const index = await steps.propose(inner, args);
      await bank.send(...steps.votes("Approve", index));
      return index;
    },

    async passConfig(...actions) {
      const index = await nextIndex();
      await bank.send(council.createConfig(index, AGENT, actions), council.propose(index, AGENT));
      await bank.send(...steps.votes("Approve", index));
      return index;
    },

    async makeStale() {
      const index = await steps.passConfig({ __kind: "SetTimeLock", newTimeLock: 0 });
      await bank.send(council.executeConfig(index, EXECUTOR));
    },
  };
  return steps;
}
