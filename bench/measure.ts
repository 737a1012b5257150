/** One line of the table. One without `met` has no target, and is there for comparison. */
export interface Line {
  what: string;
  target?: string;
  figure: string;
  met?: boolean;
}

export function quantile(values: number[], share: number): number {
  const value = values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
  if (value === undefined) throw new Error("Nothing was measured.");
  return value;
}

export const median = (values: number[]): number => quantile(values, 0.5);

export function number(value: number, digits = 0): string {
  return value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

/** The milliseconds that `work` takes. */
export async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Does `work` `count` times, `width` at once. After a failure it starts no more. */
export async function inFlight<T>(count: number, width: number, work: (at: number) => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  let next = 0;
  const worker = async (): Promise<void> => {
    try {
      for (let at = next++; at < count; at = next++) results[at] = await work(at);
    } finally {
      next = count;
    }
  };
  await Promise.all(Array.from({ length: width }, worker));
  return results;
}
