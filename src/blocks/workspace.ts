import type { Matrix } from "../kernels/kernels.js";
import type { MarkListener } from "../runtime/recording.js";
import type { Stream } from "../runtime/stream.js";
import { type Piece, rowsOf, type WorkerContext } from "../runtime/task.js";
import { Random } from "../support/random.js";
import { Block, type Precision, sweepPlan } from "./block.js";
import { Variable } from "./scalar.js";

export const workspaceTasks = {
  randomise({ out, keys }: { out: Matrix; keys: number[] }, piece: Piece, { kernels }: WorkerContext): void {
    const random = new Random(...keys, piece.index);
    kernels.randomise(rowsOf(out, piece), random.word(), random.word());
  },
};

/** Where one solve's blocks and random numbers come from, and how it waits for their arithmetic. */
export class Workspace {
  private drawn = 0;
  private spared = 0;

  constructor(
    /** For the layers that record steps. */
    readonly stream: Stream,
    private readonly seed: number,
  ) {}

  /** Its entries are yet to be written. */
  block(rows: number, columns: number, precision: Precision = "double"): Block {
    return Block.allocate(this.stream, rows, columns, precision);
  }

  /** A variable that starts at zero and lasts for the whole solve. */
  counter(): Variable {
    return Variable.lasting(this.stream);
  }

  /** The entries have mean 0 and variance 1. They depend on the seed and on the order of these calls alone. */
  fillRandom(out: Block): Block {
    this.stream.add(workspaceTasks.randomise, { out, keys: [this.seed, this.drawn++] }, sweepPlan(out, 12));
    return out;
  }

  /** For a step that may or may not draw random numbers. It leaves those of `fillRandom` as they are. */
  spareKeys(): number[] {
    return [this.seed, --this.spared];
  }

  /** The profile counts the arithmetic of `work` as preconditioning. */
  preconditioning<T>(work: () => T): T {
    const { phase } = this.stream;
    this.stream.phase = "precondition";
    try {
      return work();
    } finally {
      this.stream.phase = phase;
    }
  }

  /** Waits for all arithmetic so far. */
  flush(): Promise<void> {
    return this.stream.flush();
  }

  /** For long loops that need no number: sets the workers going if they are idle or much is waiting. */
  keepBusy(): Promise<void> {
    return this.stream.postIfDue();
  }

  /** Calls `listener` some time after the arithmetic so far is done, while the workers rest. */
  whenDone(listener: MarkListener): void {
    this.stream.mark(listener);
  }

  /** Holds later arithmetic back until the listeners so far have been called. */
  fence(): void {
    this.stream.fence();
  }
}
