import type { Address } from "../../programs-client/address.ts";
import type { Context } from "../executor/context.ts";
import { councilIn } from "../ledger/council.ts";
import { IndexQueue } from "./index-queue.ts";

/** The queues in which proposals wait for an index. */
export class Lanes {
  private readonly queues = new Map<Address, IndexQueue>();

  constructor(private readonly context: Context) {}

  queue(multisig: Address): IndexQueue {
    const readIndex = async (): Promise<number> =>
      councilIn(await this.context.rpc.snapshot([multisig], "processed"), multisig).transactionIndex;
    const queue = this.queues.get(multisig) ?? new IndexQueue(readIndex);
    this.queues.set(multisig, queue);
    return queue;
  }
}
