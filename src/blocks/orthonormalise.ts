import { LOWER_B, type Matrix, TRANSPOSE_B, UPPER_B, UPPER_RESULT } from "../kernels/kernels.js";
import { fillZero, matrixOf, rowRange } from "../kernels/matrix.js";
import type { Span } from "../kernels/spans.js";
import { choleskyWithInverse, SKIPPED } from "../linalg/dense-cholesky.js";
import { type Piece, rowsOf, type WorkerContext } from "../runtime/task.js";
import { type Block, sweepPlan } from "./block.js";
import { inner, multiply, product } from "./products.js";
import { type Expression, evaluate, expressionOf } from "./scalar.js";
import type { Workspace } from "./workspace.js";

/** The iterates are no longer finite numbers. */
export class Breakdown extends Error {}

/** The least squared sine between a column and the earlier ones that a Gram matrix resolves well. */
const MIN_PIVOT = 1e-11;
/** One pass leaves columns orthogonal to about rounding error times this squared condition number. */
const WELL_CONDITIONED = 1e6;
const MAX_PASSES = 12;
/** By this pass, what is left of a column that still depends on the others is below rounding error. */
const LAST_PASS_FOR_DEPENDENT = 2;

export interface BasisChoices {
  /** Gives the upper triangle of `y^T M y`, for an inner product with a matrix `M`. */
  readonly gramOf?: (y: Block) => Block;
  /**
   * A column within about 3e-6 of the span of the earlier ones counts as adding nothing, so that no direction is made
   * of rounding errors. That fraction of its pair is lost.
   */
  readonly lossy?: boolean;
  /** Random directions keep out of the rows with large weights, such as those of penalised boundary nodes. */
  readonly rowWeights?: readonly Block[];
  /** The columns of the partner from this one on are zero, and stay so. */
  readonly zeroFrom?: number;
}

function diagonalOf({ data, offset, rows, stride }: Matrix): Float64Array {
  return new Float64Array(rows).map((_, at) => data[offset + at * (stride + 1)]);
}

export const orthonormalisingTasks = {
  /**
   * One pass of Cholesky QR: `gram ≈ factor^T factor`. A Gram matrix that is singular to rounding error is shifted,
   * or, with `skip`, its dependent columns get a pivot of zero.
   * `verdict` gets the shift, the squared norm of the scaled inverse, and each column's scaled squared pivot.
   */
  factorGram(
    args: { gram: Matrix; factor: Matrix; inverse: Matrix; verdict: Matrix; skip: boolean },
    _: Piece,
    worker: WorkerContext,
  ): void {
    const { gram, factor, inverse } = args;
    const size = gram.rows;
    const verdict = args.verdict.data.subarray(args.verdict.offset);
    const lengths = diagonalOf(gram).map((square) => (square > 1e-290 ? Math.sqrt(square) : 0));
    const inverseLengths = lengths.map((length) => (length > 0 ? 1 / length : 0));
    const ones = new Float64Array(size).fill(1);
    let shift = 0;
    for (; shift < 1; shift = shift === 0 ? MIN_PIVOT : 100 * shift) {
      worker.kernels.axpby(factor, 1, gram, 0);
      worker.preparation.scaleUpper(factor, inverseLengths, inverseLengths);
      for (let at = 0; at < size; at++) factor.data[factor.offset + at * (factor.stride + 1)] += shift;
      if (choleskyWithInverse(factor, inverse, { least: shift / 2 || MIN_PIVOT, skip: args.skip }, worker)) break;
    }
    for (const [at, pivot] of diagonalOf(factor).entries())
      if (pivot > SKIPPED / 2) fillZero(rowRange(factor, at, at + 1));
    verdict[0] = shift;
    verdict[1] = worker.kernels.dot(inverse, inverse);
    verdict.set(
      diagonalOf(factor).map((pivot) => pivot * pivot),
      2,
    );
    worker.preparation.scaleUpper(factor, ones, lengths);
    worker.preparation.scaleUpper(inverse, inverseLengths, ones);
  },

  /** Divides each row by the sum of its `weights`, where that is not zero. */
  divideRows({ out, weights }: { out: Matrix; weights: Matrix[] }, piece: Piece, worker: WorkerContext): void {
    const own = rowsOf(out, piece);
    const scales = matrixOf(own.rows, 1);
    for (const column of weights) worker.kernels.axpby(scales, 1, rowsOf(column, piece), 1);
    scales.data.set(scales.data.map((sum) => (sum > 1e-100 ? 1 / sum : 1)));
    worker.kernels.scaleRows(own, own, scales);
  },

  /** Scales `unit` to length 1, and `partner` so that their product stays. */
  balancePair(
    args: { unit: Matrix; partner: Matrix; length: Expression; registers: Float64Array },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const length = evaluate(args.length, args.registers);
    if (!(length > 0)) return;
    const unit = rowsOf(args.unit, piece);
    const partner = rowsOf(args.partner, piece);
    worker.kernels.axpby(unit, 1 / length, unit, 0);
    worker.kernels.axpby(partner, length, partner, 0);
  },
};

function runsWhere(values: readonly number[], holds: (value: number) => boolean): Span[] {
  const runs: Span[] = [];
  for (const [at, value] of values.entries()) {
    if (holds(value)) runs.push({ from: runs.at(-1)?.to === at ? (runs.pop() as Span).from : at, to: at + 1 });
  }
  return runs;
}

/**
 * Makes the columns of `y` orthonormal, in order, and changes `partner` so that `partner y^T` stays the same.
 * This is Cholesky QR, shifted and repeated where `y` is ill conditioned (Fukaya and others, 2020). A column that
 * adds nothing becomes a random direction. Returns each column's squared sine with the span of the earlier ones.
 */
export async function orthonormalise(
  space: Workspace,
  y: Block,
  partner?: Block,
  { gramOf, rowWeights, lossy = false, zeroFrom = y.columns }: BasisChoices = {},
): Promise<number[]> {
  const { stream } = space;
  const count = y.columns;
  const phase = "orthonormalise";
  if (count === 1 && partner && y.rows > 1 && !gramOf) {
    const args = { unit: y, partner, length: expressionOf(y.norm()), registers: stream.registers.list };
    stream.add(orthonormalisingTasks.balancePair, args, sweepPlan(y, 4, phase));
    return [1];
  }
  using factor = space.block(count, count);
  using inverse = space.block(count, count);
  using verdict = space.block(1, count + 2);
  let squaredSines: number[] | undefined;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    {
      using gram = gramOf?.(y) ?? inner(y, y, UPPER_RESULT, phase);
      const args = { gram, factor, inverse, verdict, skip: lossy };
      stream.add(orthonormalisingTasks.factorGram, args, { phase, flops: count ** 3 });
    }
    multiply(y, y, inverse, UPPER_B, phase);
    if (partner && zeroFrom > 0) {
      const known = partner.columnRange(0, zeroFrom);
      multiply(known, known, factor.rowRange(0, zeroFrom).columnRange(0, zeroFrom), TRANSPOSE_B | LOWER_B, phase);
    }
    const [shift, condition, ...pivots] = await verdict.read();
    squaredSines ??= pivots;
    if (shift === 0 && !pivots.includes(0) && condition <= WELL_CONDITIONED * count) return squaredSines;
    if (!(shift < 1)) break;
    const emptyBelow = shift * (pass < LAST_PASS_FOR_DEPENDENT ? 1.001 : 100);
    for (const { from, to } of runsWhere(pivots, (pivot) => !(pivot > emptyBelow))) {
      const out = space.fillRandom(y.columnRange(from, to));
      if (rowWeights && pass < LAST_PASS_FOR_DEPENDENT)
        stream.add(orthonormalisingTasks.divideRows, { out, weights: rowWeights }, sweepPlan(out, 2));
      partner?.columnRange(from, to).clear();
    }
  }
  throw new Breakdown();
}

/** `‖x y^T‖_F`, without the cancellation of a formula in Gram matrices. */
export async function productNorm(space: Workspace, x: Block, y: Block): Promise<number> {
  if (x.columns === 0) return 0;
  using folded = x.columns > y.rows ? product(x, y, TRANSPOSE_B, "orthonormalise") : x.copy();
  if (x.columns <= y.rows) {
    using basis = y.copy();
    await orthonormalise(space, basis, folded);
  }
  return await folded.norm().read();
}
