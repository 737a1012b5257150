import { z } from "zod";
import type { Chain } from "./chain.ts";
import { address, config, count, listOf, type Methods, method, signature, viewOf, withContext } from "./params.ts";
import { invalidParams } from "./rpc-error.ts";
import { statusJson, transactionJson } from "./transaction-json.ts";

/** How many finalized slots a node remembers statuses for, unless it is told to search its history. */
const STATUS_CACHE_SLOTS = 300;

const transactionConfig = z.preprocess(
  (value) => (typeof value === "string" ? { encoding: value } : value),
  config({
    encoding: z.enum(["json", "jsonParsed", "base58", "base64"]).nullish(),
    maxSupportedTransactionVersion: count.nullish(),
  }),
);

const pageConfig = config({ before: signature.nullish(), until: signature.nullish(), limit: count.nullish() });

export function historyMethods(chain: Chain): Methods {
  const confirmedView = (view: Parameters<typeof viewOf>[1]): number => {
    if (view.commitment === "processed") throw invalidParams("Method does not support commitment below `confirmed`");
    return viewOf(chain, view);
  };

  return {
    getSignatureStatuses: method(
      [listOf(signature, 256), config({ searchTransactionHistory: z.boolean().nullish() })],
      (signatures, options) => {
        const oldest = options.searchTransactionHistory ? 0 : chain.slotAt("finalized") - STATUS_CACHE_SLOTS;
        const newest = chain.slotAt("processed");
        const statuses = signatures.map((each) => {
          const status = chain.store.status(each);
          if (!status || status.slot < oldest) return null;
          const { slot, err } = status;
          const confirmationStatus = chain.commitmentOf(slot);
          const confirmations = confirmationStatus === "finalized" ? null : newest - slot;
          return { slot, confirmations, err, status: statusJson(err), confirmationStatus };
        });
        return withContext(newest, statuses);
      },
    ),

    getTransaction: method([signature, transactionConfig], (wanted, options) => {
      const slot = confirmedView(options);
      const landed = chain.store.transaction(wanted);
      if (!landed || landed.slot > slot) return null;
      const versioned = typeof options.maxSupportedTransactionVersion === "number";
      return transactionJson(landed, options.encoding ?? "json", versioned);
    }),

    getSignaturesForAddress: method([address, pageConfig], (key, options) => {
      const limit = options.limit ?? 1000;
      if (limit < 1 || limit > 1000) throw invalidParams("Invalid limit; max 1000");
      return chain.store.history(key, confirmedView(options), { ...options, limit }).map(({ time, ...status }) => ({
        ...status,
        blockTime: time,
        confirmationStatus: chain.commitmentOf(status.slot),
      }));
    }),
  };
}
