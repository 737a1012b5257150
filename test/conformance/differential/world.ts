import { PublicKey } from "@solana/web3.js";
import { named, PAYER, SOL } from "../support/bank.ts";
import { lookupTable, TOKEN, TOKEN_2022, tokenAt } from "../support/other-programs.ts";

const WALLETS = Array.from({ length: 7 }, (_, index) => named(`wallet ${index}`));
const TOKENS = [tokenAt(named("mint"), TOKEN), tokenAt(named("mint 2022"), TOKEN_2022)];

/** What the moves choose from. They read state from the first bank, and `prepare` acts on all banks alike. */
export async function startWorld(banks, random) {
  let names = 0;
  const world = {
    random,
    bank: banks[0],
    wallets: WALLETS,
    tokens: TOKENS,
    councils: [],
    /** Builders of the instructions that come next, before any new choice. */
    planned: [],
    /** Addresses from earlier steps, to put where they do not belong. */
    seen: [PublicKey.default, ...WALLETS],
    prepare: (change) => Promise.all(banks.map(change)),
    freshKey: () => named(`key ${names++}`),
    wallet: () => random.pick(WALLETS),
    memo: () => random.pick([null, null, "", "plain", "ünï ✓ 🗳"]),

    /** Usually a member who has one of these permissions and is not among `except`; sometimes anyone. */
    actor(multisig, permissions, except = []) {
      const able = multisig.members
        .filter(({ key, permissions: { mask } }) => mask & permissions && WALLETS.some((wallet) => wallet.equals(key)))
        .map(({ key }) => key)
        .filter((key) => !except.some((other) => other.equals(key)));
      return able.length > 0 && random.chance(92) ? random.pick(able) : world.wallet();
    },

    async table(addresses) {
      const key = world.freshKey();
      await world.prepare((bank) => bank.put(key, lookupTable(addresses)));
      return (await world.bank.getAddressLookupTable(key)).value;
    },

    /** Gives a new council's first vault SOL and both tokens, and retires the oldest council. */
    async adopt(council) {
      const vault = council.vault();
      await world.prepare((bank) => {
        bank.put(vault, { lamports: 50 * SOL });
        return bank.send(...TOKENS.flatMap((token) => [token.open(vault), token.mintTo(vault, SOL)]));
      });
      world.councils = [...world.councils.slice(-2), { ...council, limits: [], kinds: new Map() }];
    },
  };
  await world.prepare(async (bank) => {
    for (const wallet of WALLETS) bank.put(wallet, { lamports: 1000 * SOL });
    for (const token of TOKENS) await bank.send(...token.create(PAYER), ...WALLETS.map((wallet) => token.open(wallet)));
  });
  return world;
}
