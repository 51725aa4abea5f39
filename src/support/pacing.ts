import { setImmediate } from "node:timers/promises";

const LONGEST_TURN_MS = 8;
const ELEMENTS_PER_SLICE = 1 << 18;

/** Lets long work on the main thread give way to the event loop. */
export class Pacer {
  private since = performance.now();

  /** `onResume` is called after each pause, and may throw to end the work. */
  constructor(private readonly onResume?: () => void) {}

  /** Calls `work` on consecutive ranges of `count` items of `itemSize` elements each. */
  async inSlices(count: number, itemSize: number, work: (from: number, to: number) => void): Promise<void> {
    const step = Math.ceil(ELEMENTS_PER_SLICE / Math.max(1, itemSize));
    for (let from = 0; from < count; from += step) {
      work(from, Math.min(count, from + step));
      if (performance.now() - this.since < LONGEST_TURN_MS) continue;
      await setImmediate();
      this.onResume?.();
      this.since = performance.now();
    }
  }
}
