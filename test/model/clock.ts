// The chain, the gateway, the bank and the clients share this process, so while its event loop is idle they all wait
// for a timer. Moving the process's clock on at those moments lets every back-off run its true course at no cost.

/** Between those moments the clock all but stands still, so that a history takes the same course on a busy machine. */
const SLOWDOWN = 20;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const STRIDE_MS = 50;
const LONGEST_STRIDE_MS = 8000;
/** Longer than the gateway goes on with a call in doubt. */
const PATIENCE_MS = 10 * 60_000;

export type Clock = ReturnType<typeof hurryClock>;

/** Takes over the timers and clocks of this process, until `stop`. */
export function hurryClock() {
  const real = { setTimeout, setInterval, clearTimeout, clearInterval };
  const [realDate, realUptime] = [Date.now, performance.now.bind(performance)];
  const timers = new Map<NodeJS.Timeout, { due: number; fire(): void }>();
  let skipped = 0;
  let running = true;
  let waiting: (() => void)[] = [];

  const start =
    (repeats: boolean) =>
    (callback, ms = 0, ...args) => {
      const fire = () => {
        if (!timers.delete(timer)) return;
        if (repeats) timer.refresh();
        callback(...args);
      };
      const timer = (repeats ? real.setInterval : real.setTimeout)(fire, Math.min(ms * SLOWDOWN, LONGEST_TIMER_MS));
      const arm = () => timers.set(timer, { due: Date.now() + ms, fire });
      const refresh = timer.refresh.bind(timer);
      timer.refresh = () => arm() && refresh();
      arm();
      return timer;
    };
  const clear = (timer) => {
    timers.delete(timer);
    real.clearTimeout(timer);
  };
  Object.assign(globalThis, { setTimeout: start(false), setInterval: start(true) });
  Object.assign(globalThis, { clearTimeout: clear, clearInterval: clear });
  const [date, uptime] = [realDate(), realUptime()];
  const elapsed = () => (realUptime() - uptime) / SLOWDOWN + skipped;
  Date.now = () => date + Math.floor(elapsed());
  performance.now = () => uptime + elapsed();

  function skip(ms: number): void {
    skipped += ms;
    const due = [...timers].filter(([, timer]) => timer.due <= Date.now()).sort(([, a], [, b]) => a.due - b.due);
    for (const [timer, { fire }] of due) {
      fire();
      if (!timers.has(timer)) timer.unref();
    }
  }

  const pumping = (async () => {
    while (running) {
      const before = performance.eventLoopUtilization();
      await new Promise((resolve) => real.setTimeout(resolve, 2));
      const { idle, active } = performance.eventLoopUtilization(before);
      if (idle < 1 || active > 1) continue;
      const woken = waiting;
      waiting = [];
      if (woken.length === 0) skip(STRIDE_MS);
      for (const wake of woken) wake();
    }
  })();
  const idle = () => new Promise<void>((resolve) => waiting.push(resolve));

  return {
    /** Lets so much time pass, once nothing is under way. */
    async pass(ms: number): Promise<void> {
      await idle();
      skip(ms);
    },
    /** Lets time pass until `complaint` has none. Gives the last one if that takes too long. */
    async until(complaint: () => Promise<string | undefined>): Promise<string | undefined> {
      for (let passed = 0, stride = 2 * STRIDE_MS; ; stride = Math.min(stride * 1.5, LONGEST_STRIDE_MS)) {
        await idle();
        const found = await complaint();
        if (!found || passed > PATIENCE_MS) return found;
        await this.pass(stride);
        passed += stride;
      }
    },
    async stop(): Promise<void> {
      running = false;
      await pumping;
      Object.assign(globalThis, real);
      Date.now = realDate;
      performance.now = realUptime;
    },
  };
}
