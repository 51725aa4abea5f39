import type { Block, List } from "../parallel/block.js";
import type { Stream } from "../parallel/stream.js";
import { MET_NEGATIVE, MET_NULL, STATE_LENGTH, TOTAL_STEPS } from "./krylov-state.js";
import type { Approximation } from "./preconditioner.js";

/** One half-step's linear system. */
export interface System {
  readonly apply: (out: Block, x: Block) => void;
  readonly approximation: Approximation;
}

export interface Goal {
  /** Stop when the residual is this much smaller than the reference. */
  readonly tolerance: number;
  /** The partial sums of the reference's squared norm. By default, the reference is the first residual. */
  readonly reference?: Block;
  readonly mostSteps: number;
}

/** What the Krylov solves of one equation have done and met. */
export class KrylovRecord {
  steps = 0;
  metNull = false;

  private constructor(
    private readonly stream: Stream,
    /** The workers' part, laid out in krylov-state.ts. */
    readonly state: List<"double">,
    /** How far rounding errors in double precision may move a curvature. */
    readonly curvatureNoise: number,
  ) {}

  static async create(stream: Stream, curvatureNoise: number): Promise<KrylovRecord> {
    return new KrylovRecord(stream, await stream.upload(new Float64Array(STATE_LENGTH), "double"), curvatureNoise);
  }

  /** As of the last flush. */
  summary(): { steps: number; metNull: boolean; metNegative: boolean } {
    const state = this.stream.copyOutNow(this.state.asColumn(), 1);
    return {
      steps: this.steps + state[TOTAL_STEPS],
      metNull: this.metNull || state[MET_NULL] !== 0,
      metNegative: state[MET_NEGATIVE] !== 0,
    };
  }
}
