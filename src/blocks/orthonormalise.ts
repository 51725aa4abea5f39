import {
  type Kernels,
  LOWER_B,
  type Matrix,
  type Reals,
  TRANSPOSE_B,
  UPPER_B,
  UPPER_RESULT,
} from "../kernels/kernels.js";
import { columnRange, fillZero, matrixOf, rowRange } from "../kernels/matrix.js";
import type { Span } from "../kernels/spans.js";
import { choleskyWithInverse, SKIPPED } from "../linalg/dense-cholesky.js";
import { type Piece, rowsOf, type WorkerContext } from "../runtime/task.js";
import { Breakdown } from "../support/errors.js";
import { Random } from "../support/random.js";
import { type Block, sweepPlan } from "./block.js";
import { inner, multiply, product } from "./products.js";
import { type Expression, evaluate, expressionOf } from "./scalar.js";
import type { Workspace } from "./workspace.js";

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
  /** A row that gets each column's squared sine with the span of the earlier ones. */
  readonly squaredSines?: Block;
}

/** The entries of the column that the passes share. After them comes a 1 for each column that adds nothing, else a 0. */
const GOES_ON = 0;
const HAS_EMPTY = 1;
const PASSES = 2;
const STATE = 3;

interface Factoring {
  gram: Matrix;
  factor: Matrix;
  inverse: Matrix;
  state: Matrix;
  skip: boolean;
  squaredSines?: Matrix;
}

interface Refilling {
  y: Matrix;
  partner?: Matrix;
  state: Matrix;
  rowWeights?: Matrix[];
  keys: number[];
}

function diagonalOf({ data, offset, rows, stride }: Matrix): Float64Array {
  return new Float64Array(rows).map((_, at) => data[offset + at * (stride + 1)]);
}

function runsWhereSet(flags: Reals): Span[] {
  const runs: Span[] = [];
  for (const [at, flag] of flags.entries())
    if (flag) runs.push({ from: runs.at(-1)?.to === at ? (runs.pop() as Span).from : at, to: at + 1 });
  return runs;
}

/** Divides each row by the sum of its `weights`, where that is not zero. */
function divideRows(out: Matrix, weights: readonly Matrix[], kernels: Kernels): void {
  const scales = matrixOf(out.rows, 1);
  for (const column of weights) kernels.axpby(scales, 1, column, 1);
  scales.data.set(scales.data.map((sum) => (sum > 1e-100 ? 1 / sum : 1)));
  kernels.scaleRows(out, out, scales);
}

/** Decides from a pass's shift, the squared norm of its scaled inverse, and its scaled squared pivots. */
function judgePass(state: Reals, shift: number, condition: number, pivots: Float64Array): void {
  const pass = state[PASSES]++;
  const isDone = shift === 0 && !pivots.includes(0) && condition <= WELL_CONDITIONED * pivots.length;
  state[GOES_ON] = Number(!isDone);
  if (isDone) return;
  if (!(shift < 1) || state[PASSES] === MAX_PASSES) throw new Breakdown("The iterates are no longer finite numbers");
  const emptyBelow = shift * (pass < LAST_PASS_FOR_DEPENDENT ? 1.001 : 100);
  const empty = pivots.map((pivot) => Number(!(pivot > emptyBelow)));
  state.set(empty, STATE);
  state[HAS_EMPTY] = Number(empty.includes(1));
}

export const orthonormalisingTasks = {
  /**
   * One pass of Cholesky QR: `gram ≈ factor^T factor`. A Gram matrix that is singular to rounding error is shifted,
   * or, with `skip`, its dependent columns get a pivot of zero.
   */
  factorGram(args: Factoring, _: Piece, worker: WorkerContext): void {
    const { gram, factor, inverse, squaredSines } = args;
    const size = gram.rows;
    const state = args.state.data.subarray(args.state.offset);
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
    const pivots = diagonalOf(factor).map((pivot) => pivot * pivot);
    if (state[PASSES] === 0) squaredSines?.data.set(pivots, squaredSines.offset);
    judgePass(state, shift, worker.kernels.dot(inverse, inverse), pivots);
    worker.preparation.scaleUpper(factor, ones, lengths);
    worker.preparation.scaleUpper(inverse, inverseLengths, ones);
  },

  /** Makes the columns that add nothing random, and their partners zero. */
  refillEmpty({ y, partner, rowWeights, keys, ...args }: Refilling, piece: Piece, { kernels }: WorkerContext): void {
    const state = args.state.data.subarray(args.state.offset, args.state.offset + STATE + y.columns);
    const random = new Random(...keys, state[PASSES], piece.index);
    const weights = rowWeights?.map((column) => rowsOf(column, piece));
    for (const { from, to } of runsWhereSet(state.subarray(STATE))) {
      const out = columnRange(rowsOf(y, piece), from, to);
      kernels.randomise(out, random.word(), random.word());
      if (weights && state[PASSES] <= LAST_PASS_FOR_DEPENDENT) divideRows(out, weights, kernels);
      if (partner) kernels.clear(columnRange(rowsOf(partner, piece), from, to));
    }
    state[HAS_EMPTY] = 0;
  },

  startPasses({ state }: { state: Matrix }): void {
    state.data.fill(0, state.offset, state.offset + STATE)[state.offset + GOES_ON] = 1;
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

/**
 * Makes the columns of `y` orthonormal, in order, and changes `partner` so that `partner y^T` stays the same.
 * This is Cholesky QR, shifted and repeated where `y` is ill conditioned (Fukaya and others, 2020). A column that
 * adds nothing becomes a random direction. The workers repeat the passes by themselves, and a `Breakdown` comes out of
 * a later wait.
 */
export function orthonormalise(
  space: Workspace,
  y: Block,
  partner?: Block,
  { gramOf, rowWeights, lossy = false, zeroFrom = y.columns, squaredSines }: BasisChoices = {},
): void {
  const { stream } = space;
  const count = y.columns;
  const phase = "orthonormalise";
  if (count === 1 && partner && y.rows > 1 && !gramOf && !squaredSines) {
    const args = { unit: y, partner, length: expressionOf(y.norm()), registers: stream.registers.list };
    stream.add(orthonormalisingTasks.balancePair, args, sweepPlan(y, 4, phase));
    return;
  }
  using factor = space.block(count, count);
  using inverse = space.block(count, count);
  using state = space.block(STATE + count, 1);
  stream.add(orthonormalisingTasks.startPasses, { state }, { phase });
  stream.repeatWhile(state.rowRange(GOES_ON), () => {
    {
      using gram = gramOf?.(y) ?? inner(y, y, UPPER_RESULT, phase);
      const args = { gram, factor, inverse, state, skip: lossy, squaredSines };
      stream.add(orthonormalisingTasks.factorGram, args, { phase, flops: count ** 3 });
    }
    multiply(y, y, inverse, UPPER_B, phase);
    if (partner && zeroFrom > 0) {
      const known = partner.columnRange(0, zeroFrom);
      multiply(known, known, factor.rowRange(0, zeroFrom).columnRange(0, zeroFrom), TRANSPOSE_B | LOWER_B, phase);
    }
    stream.repeatWhile(state.rowRange(HAS_EMPTY), () => {
      const args = { y, partner, state, rowWeights, keys: space.spareKeys() };
      stream.add(orthonormalisingTasks.refillEmpty, args, sweepPlan(y, 4, phase));
    });
  });
}

/** `‖x y^T‖_F`, without the cancellation of a formula in Gram matrices. */
export async function productNorm(space: Workspace, x: Block, y: Block): Promise<number> {
  if (x.columns === 0) return 0;
  using folded = x.columns > y.rows ? product(x, y, TRANSPOSE_B, "orthonormalise") : x.copy();
  if (x.columns <= y.rows) {
    using basis = y.copy();
    orthonormalise(space, basis, folded);
  }
  return await folded.norm().read();
}
