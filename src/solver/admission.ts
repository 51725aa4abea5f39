import { UnavailableError } from "../support/errors.js";
import type { Interrupter } from "./interruption.js";

/** Lets a bounded number of solves run and a bounded number wait, first come first served. */
export class Admission {
  private running = 0;
  private readonly waiting = new Set<() => void>();

  constructor(
    private readonly maxConcurrent: number,
    private readonly maxQueue: number,
  ) {}

  /** Takes a place at once if there is one, or gives the promise of one. An interrupted solve need not wait. */
  enter(interrupter: Interrupter): Promise<void> | undefined {
    if (this.running < this.maxConcurrent || interrupter.interrupted) {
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
      interrupter.listen(admit);
    });
  }

  leave(): void {
    if (--this.running < this.maxConcurrent) this.waiting.values().next().value?.();
  }
}
