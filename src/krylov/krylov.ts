// What the Krylov methods share: the system, when to stop, and the log.
import type { Block } from "../blocks/block.js";
import type { Scalar, Variable } from "../blocks/scalar.js";
import type { Workspace } from "../blocks/workspace.js";

/** A linear system whose vectors are blocks. */
export interface LinearSystem {
  readonly apply: (out: Block, x: Block) => void;
  /** Returns the block that holds the result: `out`, or `r` itself where the preconditioner is the identity. */
  readonly precondition: (out: Block, r: Block) => Block;
}

/** Improves `x`, whose residual is `r`. It may overwrite `r`. */
export type KrylovMethod = (system: LinearSystem, x: Block, r: Block, stop: Stop) => Promise<void> | void;

/** Counts what the Krylov solves of one equation have done and met. Their `value` is as of the last flush. */
export class KrylovLog {
  /** GMRES returns what it has once `iterations` reaches this. */
  allowance = Number.POSITIVE_INFINITY;
  readonly iterations: Variable;
  readonly nullDirections: Variable;
  readonly negativeDirections: Variable;
  /** Such directions of operators that were applied only roughly. They prove nothing. */
  readonly doubts: Variable;

  constructor(
    space: Workspace,
    /** How far rounding errors in double precision may move a curvature. */
    readonly curvatureNoise = 0,
  ) {
    [this.iterations, this.nullDirections, this.negativeDirections] = [
      space.counter(),
      space.counter(),
      space.counter(),
    ];
    this.doubts = space.counter();
  }

  /** For solves whose operator is applied only roughly. */
  rough(): KrylovLog {
    return Object.assign(Object.create(this), { nullDirections: this.doubts, negativeDirections: this.doubts });
  }

  get isSpent(): boolean {
    return this.iterations.value >= this.allowance;
  }
}

export class Stop {
  constructor(
    readonly log: KrylovLog,
    /** Stop when the residual is this much smaller than the reference. */
    private readonly tolerance: number,
    readonly maxIterations: number,
    /** The reference's squared norm. By default, the reference is the first residual. */
    private readonly referenceSquared?: Scalar,
  ) {}

  /** The squared residual norm that is small enough, given the first. */
  goal(firstSquared: Scalar): Scalar {
    return (this.referenceSquared ?? firstSquared).times(this.tolerance ** 2);
  }

  /** Has the workers iterate by themselves. `iterate` gives the new `r·r`, or 0 to give up. */
  repeatUntilMet(r: Block, iterate: () => Scalar): void {
    const first = r.dot(r);
    const goal = r.scalar(this.goal(first));
    const left = r.scalar(this.maxIterations);
    const running = r.scalar(first.exceeds(goal));
    running.repeatWhileSet(() => {
      const squared = iterate();
      this.log.iterations.add(1);
      left.add(-1);
      running.set(squared.exceeds(goal).where(left));
    });
  }
}
