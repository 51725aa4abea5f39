import type { SolveOptions } from "./types.js";

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A stop from outside, after which the best factors so far are the result. */
export class Interruption extends Error {
  constructor(readonly reason: "aborted" | "time-limit") {
    super(reason);
  }
}

/** Watches a solve's signal and time limit. */
export class Interrupter implements Disposable {
  private interruption: Interruption | undefined;
  private listener: ((interruption: Interruption) => void) | undefined;
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly abort = (): void => this.interrupt("aborted");

  constructor(private readonly limits: Pick<SolveOptions, "signal" | "timeLimit">) {
    const milliseconds = 1000 * (limits.timeLimit ?? Number.POSITIVE_INFINITY);
    if (milliseconds <= LONGEST_TIMER_MS) this.timer = setTimeout(() => this.interrupt("time-limit"), milliseconds);
    if (limits.signal?.aborted) this.abort();
    limits.signal?.addEventListener("abort", this.abort);
  }

  get interrupted(): boolean {
    return this.interruption !== undefined;
  }

  throwIfInterrupted(): void {
    if (this.interruption) throw this.interruption;
  }

  /** Takes the place of the earlier listener, and is called at once if the interruption has come. */
  listen(listener: (interruption: Interruption) => void): void {
    this.listener = listener;
    if (this.interruption) listener(this.interruption);
  }

  [Symbol.dispose](): void {
    clearTimeout(this.timer);
    this.limits.signal?.removeEventListener("abort", this.abort);
  }

  private interrupt(reason: Interruption["reason"]): void {
    this.interruption ??= new Interruption(reason);
    this.listener?.(this.interruption);
  }
}
