// One V-cycle on a block of columns. For a symmetric positive definite matrix, it is symmetric positive definite too.
import { Block, roundedList, sweepPlan } from "../../blocks/block.js";
import { workspaceTasks } from "../../blocks/workspace.js";
import type { Matrix, Reals } from "../../kernels/kernels.js";
import { matrixOf, rowRange } from "../../kernels/matrix.js";
import type { CsrMatrix } from "../../linalg/csr.js";
import type { Addressed, List, Precision } from "../../runtime/addresses.js";
import type { Stream } from "../../runtime/stream.js";
import { balancedRows, type Piece, rangeOf, type WorkerContext } from "../../runtime/task.js";
import { addSparseProduct, setSparseProduct, sparseProductPlan } from "../product.js";
import type { SparseInverse } from "../sparse-inverse.js";

/**
 * The weights of the Jacobi sweeps before the coarse correction, and again after it. Divided by its rows' sums of
 * magnitudes, a matrix has no eigenvalue above 1; these are the inverse roots of a Chebyshev polynomial on [0.2, 1].
 */
const SWEEPS = [1, -1].map((sign) => 1 / (0.6 + 0.4 * sign * Math.SQRT1_2));
/** The trial ends at this share of its error. A few slow modes below it, as slivers cause, cost a Krylov method little. */
const TRIAL_FALL = 0.01;
const CYCLES_AT_ONCE = 3;
const MAX_TRIAL_CYCLES = 30;

export interface Level {
  readonly matrix: Addressed<CsrMatrix>;
  readonly inverseSums: List<Precision>;
  /** From the next level to this one, and its transpose. */
  readonly prolongation: Addressed<CsrMatrix>;
  readonly restriction: Addressed<CsrMatrix>;
}

interface Sweep {
  out: Matrix;
  b: Matrix;
  inverseSums: Reals;
  weight: number;
}

function weightsOf({ inverseSums, weight, out }: Sweep, from: number, to: number, worker: WorkerContext): Reals {
  const weights = worker.scratch(to - from, 1, out);
  worker.kernels.axpby(weights, weight, matrixOf(to - from, 1, inverseSums.subarray(from, to)), 0);
  return weights.data.subarray(weights.offset, weights.offset + to - from);
}

export const cycleTasks = {
  sweepFromZero(args: Sweep, piece: Piece, worker: WorkerContext): void {
    const { from, to } = rangeOf(args.out.rows, piece);
    const weights = matrixOf(to - from, 1, weightsOf(args, from, to, worker));
    worker.kernels.scaleRows(rowRange(args.out, from, to), rowRange(args.b, from, to), weights);
  },

  /** A Jacobi sweep from `x`. With a weight of 0, `out` becomes the residual of `x`. */
  sweep(args: Sweep & { matrix: CsrMatrix; x: Matrix }, piece: Piece, worker: WorkerContext): void {
    const { rowPointers, columnIndices: indices, values } = args.matrix;
    const { from, to } = balancedRows(rowPointers, piece);
    const rows = { pointers: rowPointers.subarray(from, to + 1), indices, values };
    const weights = args.weight === 0 ? args.inverseSums.subarray(0, 0) : weightsOf(args, from, to, worker);
    worker.kernels.smooth(rowRange(args.out, from, to), rows, args.x, rowRange(args.b, from, to), weights, from);
  },
};

export class Multigrid implements SparseInverse {
  readonly entries: number;

  /** Without `coarsest`, the last level has no couplings, and its sweeps suffice. */
  constructor(
    private readonly stream: Stream,
    private readonly levels: readonly Level[],
    private readonly coarsest: SparseInverse | undefined,
    private readonly owned: readonly Disposable[],
  ) {
    const stored = ({ matrix, prolongation }: Level): number => matrix.values.length + 2 * prolongation.values.length;
    this.entries = levels.reduce((sum, level) => sum + stored(level), coarsest?.entries ?? 0);
  }

  /** How many levels are smoothed. */
  get depth(): number {
    return this.levels.length;
  }

  get matrix(): Addressed<CsrMatrix> {
    return this.levels[0].matrix;
  }

  solve(out: Block, b: Block): void {
    if (b.size === 0) return;
    using rounded = out.precision === b.precision ? undefined : b.like();
    this.cycle(0, rounded ?? out, b);
    if (rounded) out.assign(rounded);
  }

  /** It shares this one's patterns. */
  inSinglePrecision(): Multigrid {
    const { stream } = this;
    const rounded = (csr: Addressed<CsrMatrix>): Addressed<CsrMatrix> => ({
      ...csr,
      values: roundedList(stream, csr.values),
    });
    const levels = this.levels.map((level) => ({
      matrix: rounded(level.matrix),
      inverseSums: roundedList(stream, level.inverseSums),
      prolongation: rounded(level.prolongation),
      restriction: rounded(level.restriction),
    }));
    const owned = levels.flatMap(({ inverseSums, ...matrices }) => [
      inverseSums,
      ...Object.values(matrices).map(({ values }) => values),
    ]);
    return new Multigrid(stream, levels, this.coarsest?.inSinglePrecision(), owned);
  }

  /** The mean share of an error that a cycle leaves. NaN, or 1 and above, if they diverge. */
  async convergenceRate(): Promise<number> {
    const { stream } = this;
    const { matrix, inverseSums } = this.levels[0];
    using error = Block.allocate(stream, matrix.rows, 1);
    using image = error.like();
    using correction = error.like();
    // A random start has too little of the smoothest errors, so a solution for a positive right-hand side is added.
    this.solve(correction, new Block(stream, inverseSums.asColumn()));
    stream.add(workspaceTasks.randomise, { out: error, keys: [0] }, sweepPlan(error, 12));
    error.addScaled(error.norm().over(correction.norm()), correction);
    const first = await error.norm().read();
    for (let cycles = 1; ; cycles++) {
      const before = error.norm();
      setSparseProduct(image, matrix, error);
      this.solve(correction, image);
      error.addScaled(-1, correction);
      if (cycles % CYCLES_AT_ONCE > 0) continue;
      const left = await error.norm().read();
      if (left > 0 && !(left < before.value)) return left / before.value;
      if (!(left > TRIAL_FALL * first) || cycles === MAX_TRIAL_CYCLES) return (left / first) ** (1 / cycles);
    }
  }

  [Symbol.dispose](): void {
    for (const part of this.owned) part[Symbol.dispose]();
  }

  private cycle(depth: number, out: Block, b: Block): void {
    const { matrix, inverseSums, prolongation, restriction } = this.levels[depth];
    const plan = sparseProductPlan(matrix, b);
    using spare = b.like();
    // The sweeps go back and forth between two blocks, an odd number of times.
    let [x, next] = [spare, out];
    const sweep = (weight: number): void =>
      this.stream.add(cycleTasks.sweep, { out: next, matrix, x, b, inverseSums, weight }, plan);
    const smooth = (weights: readonly number[]): void => {
      for (const weight of weights) {
        sweep(weight);
        [x, next] = [next, x];
      }
    };
    this.stream.add(cycleTasks.sweepFromZero, { out: x, b, inverseSums, weight: SWEEPS[0] }, { ...plan, flops: 0 });
    smooth(SWEEPS.slice(1));
    if (restriction.rows > 0) {
      sweep(0);
      using residual = b.like(restriction.rows);
      using correction = residual.like();
      setSparseProduct(residual, restriction, next);
      if (depth + 1 < this.levels.length) this.cycle(depth + 1, correction, residual);
      else this.coarsest?.solve(correction, residual);
      addSparseProduct(x, 1, prolongation, correction);
    }
    smooth(SWEEPS);
  }
}
