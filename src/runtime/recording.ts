import { mostJoined, nanosecondsFor, type Plan } from "./partition.js";
import { FLOPS, RUNS, SECONDS, SECONDS_ALONE, type Step, TALLIES_PER_STEP } from "./protocol.js";
import type { Timings } from "./timings.js";

/** Is told when the steps before its mark ended, by `performance.now`. */
export type MarkListener = (time: number) => void;

/** A program is recorded in one turn of the event loop, and its marks are not heard of before it ends. */
const LONG_STEPS = 240;
const LONG_NANOSECONDS = 20_000_000;
/** Another worker is woken only for this much split work. */
const NANOSECONDS_PER_WORKER = 100_000;

/** The steps of one program, with their plans. */
export class Recording {
  readonly steps: Step[] = [];
  readonly marks: { readonly after: number; readonly listener: MarkListener }[] = [];
  private readonly plans = new Map<number, Plan>();
  private maxPieces = 1;
  private nanoseconds = 0;
  private splitNanoseconds = 0;

  get isLong(): boolean {
    return this.steps.length >= LONG_STEPS || this.nanoseconds >= LONG_NANOSECONDS;
  }

  /** How many workers it has work for. */
  get usefulWorkers(): number {
    return Math.max(1, Math.min(this.maxPieces, Math.floor(this.splitNanoseconds / NANOSECONDS_PER_WORKER)));
  }

  add(task: string, args: unknown, plan: Plan): void {
    const { pieces = 1, flops = 0, elements = 0 } = plan;
    const nanoseconds = nanosecondsFor({ flops, elements });
    this.plans.set(this.steps.length, plan);
    this.steps.push({ task, pieces, joined: plan.joins && pieces > 1 ? mostJoined(plan) : undefined, args });
    this.maxPieces = Math.max(this.maxPieces, pieces);
    this.nanoseconds += nanoseconds;
    if (pieces > 1) this.splitNanoseconds += nanoseconds;
  }

  /** Adds the tallies of a run to `timings`, and returns for each mark how long the steps after it took. */
  account(tallies: Float64Array, timings: Timings): number[] {
    const secondsAfter = this.marks.map(() => 0);
    for (const [step, { phase, pieces = 1, flops = 0 }] of this.plans) {
      const at = step * TALLIES_PER_STEP;
      const done = tallies[at + FLOPS] || flops * tallies[at + RUNS];
      timings.add(phase, pieces, tallies[at + SECONDS], tallies[at + SECONDS_ALONE], done);
      for (let mark = 0; this.marks[mark]?.after <= step; mark++) secondsAfter[mark] += tallies[at + SECONDS];
    }
    return secondsAfter;
  }
}
