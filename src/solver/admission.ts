import { UnavailableError } from "../support/errors.js";

/** Lets a bounded number of solves run and a bounded number wait, first come first served. */
export class Admission {
  private running = 0;
  private readonly waiting = new Set<() => void>();

  constructor(
    private readonly maxConcurrent: number,
    private readonly maxQueue: number,
  ) {}

  /** Takes a place at once if there is one, or gives the promise of one. `cancelled` lets a waiting solve through. */
  enter(cancelled: AbortSignal): Promise<void> | undefined {
    if (this.running < this.maxConcurrent || cancelled.aborted) {
      this.running++;
      return undefined;
    }
    if (this.waiting.size >= this.maxQueue) {
      throw new UnavailableError(
        `The solver's queue is full: ${this.running} solves are running and ${this.waiting.size} wait`,
      );
    }
    return new Promise((resolve) => {
      const admit = (): void => {
        if (!this.waiting.delete(admit)) return;
        this.running++;
        resolve();
      };
      this.waiting.add(admit);
      cancelled.addEventListener("abort", admit, { once: true });
    });
  }

  leave(): void {
    if (--this.running < this.maxConcurrent) this.waiting.values().next().value?.();
  }
}
