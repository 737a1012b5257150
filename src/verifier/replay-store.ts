export interface ReplayStore {
  /** In one atomic step: keeps `key` for at least `seconds`, and says whether it was new. */
  add(key: string, seconds: number): boolean | Promise<boolean>;
}

/** Only approved calls are added, and each is dropped with the first addition after its time. */
export function memoryStore(): ReplayStore {
  const ends = new Map<string, number>();
  return {
    add(key, seconds) {
      const now = Date.now();
      for (const [old, end] of ends) {
        if (end > now) break;
        ends.delete(old);
      }
      if (ends.has(key)) return false;
      ends.set(key, now + seconds * 1000);
      return true;
    },
  };
}
