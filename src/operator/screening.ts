// Finds the parts of `sum_i M_i x C_i` that are too small to matter. Pairs fall in size, and so do the terms of an
// expansion and the rows of a chaos side, so most products of the three lie far below what a half-step must resolve.
import { type Block, Blocks, sweepPlan } from "../blocks/block.js";
import { gatherColumns, upTo } from "../blocks/columns.js";
import { type Amount, type Expression, evaluate, expressionOf } from "../blocks/scalar.js";
import type { Kernels, Matrix, Reals } from "../kernels/kernels.js";
import { columnRange, isSingle, matrixOf, rowRange } from "../kernels/matrix.js";
import { END_COLUMN, FIRST_COLUMN, LEAST_SQUARE, type Screen } from "../kernels/terms/loops.js";
import type { Addressed } from "../runtime/addresses.js";
import { type Piece, rowsOf, type WorkerContext } from "../runtime/task.js";
import { leadingSquares, termSquares } from "./image-squares.js";
import type { Reduced } from "./reduced.js";
import type { Side } from "./side.js";

/** What one sum over the terms of a side may leave out. */
export interface Allowance {
  /** The squared Frobenius norm of the error. It is estimated, and not bounded. */
  readonly squares: Amount;
  /** Those of `termStrengths`, for the side whose matrices multiply the pairs. */
  readonly strengths: readonly number[];
}

/** Columns are left out this many at a time, which keeps the vectors of the sparse product full. */
const BAND = 8;
const SAMPLED_COLUMNS = 8;
/** Most rows lie far below the threshold, so it may be this many times their even share of the error. */
const ROW_SLACK = 8;

interface Choosing {
  choices: Matrix;
  strengths: number[];
  allowed: Expression;
  registers: Float64Array;
  /** The rows of all terms that may be left out. */
  sparseRows: number;
}

/** The squared size of each band of each term's columns, with a row for each term. */
function bandErrors(columnSquares: Matrix, smallSquares: Matrix, strengths: number[], kernels: Kernels): Matrix {
  const { columns } = columnSquares;
  const sums = matrixOf(columns, Math.ceil(columns / BAND));
  for (let column = 0; column < columns; column++)
    sums.data[column * sums.stride + Math.floor(column / BAND)] = columnSquares.data[columnSquares.offset + column];
  const [small, errors] = [matrixOf(strengths.length, columns), matrixOf(strengths.length, sums.columns)];
  kernels.axpby(small, 1, smallSquares, 0);
  kernels.multiply(errors, small, sums, 1, 0);
  const scales = Float64Array.from(strengths, (strength) => strength ** 2);
  kernels.scaleRows(errors, errors, matrixOf(scales.length, 1, scales));
  return errors;
}

/**
 * Cuts the smallest band off either end of any term but the first, for as long as `allowed` lasts. The bands that
 * stay are those from `from` to `to`, as positions in `errors`.
 */
function cutEnds(errors: Reals, from: Int32Array, to: Int32Array, allowed: number): void {
  for (let left = allowed; ; ) {
    let least = left;
    let weakest = 0;
    for (let term = 1; term < from.length; term++) {
      const error = from[term] < to[term] ? Math.min(errors[from[term]], errors[to[term] - 1]) : Number.NaN;
      if (!(error <= least)) continue;
      least = error;
      weakest = term;
    }
    if (weakest === 0) return;
    left -= least;
    if (errors[from[weakest]] === least) from[weakest]++;
    else to[weakest]--;
  }
}

function onesLike(like: Matrix): Matrix {
  return matrixOf(1, like.columns, new (isSingle(like) ? Float32Array : Float64Array)(like.columns).fill(1));
}

export const screeningTasks = {
  /** With `columnSquares`, each column counts with that weight, plus `floor`. */
  rowSquares(
    args: { out: Matrix; x: Matrix; columnSquares?: Matrix; floor?: Expression; registers?: Float64Array },
    piece: Piece,
    { kernels }: WorkerContext,
  ): void {
    const { out, x, columnSquares } = args;
    const weights = onesLike(x);
    if (columnSquares) {
      const floor = evaluate(args.floor as Expression, args.registers as Float64Array);
      for (let at = 0; at < x.columns; at++)
        weights.data[at] = Math.sqrt(columnSquares.data[columnSquares.offset + at] + floor);
    }
    kernels.rowSquares(rowsOf(out, piece), rowsOf(x, piece), weights);
  },

  /** For `sum_i M_i x C_i`, with the `C_i` stacked `depth` rows apart. The leading term is always kept whole. */
  screenApplication(
    args: Choosing & { columnSquares: Matrix; reduced: Matrix; depth: number },
    _: Piece,
    { kernels }: WorkerContext,
  ): void {
    const { choices, strengths, columnSquares, reduced, depth, sparseRows } = args;
    const { columns } = columnSquares;
    const allowed = evaluate(args.allowed, args.registers) / (sparseRows > 0 ? 2 : 1);
    const terms = choices.rows;
    const small = new (isSingle(reduced) ? Float32Array : Float64Array)(terms * depth);
    const rows = matrixOf(reduced.rows, 1, small);
    kernels.rowSquares(rowRange(rows, depth, rows.rows), rowRange(reduced, depth, rows.rows), onesLike(reduced));
    const smallSquares = columnRange(matrixOf(terms, depth, small), 0, columns);
    const { data: errors, columns: bands } = bandErrors(columnSquares, smallSquares, strengths, kernels);
    const from = Int32Array.from(strengths, (_, term) => term * bands);
    const to = from.map((start) => start + bands);
    cutEnds(errors, from, to, allowed);
    for (let term = 0; term < terms; term++) {
      const at = choices.offset + term * choices.stride;
      const first = BAND * (from[term] - term * bands);
      const end = Math.min(columns, BAND * (to[term] - term * bands));
      const largest = sparseRows > 0 ? Math.max(0, ...small.subarray(term * depth + first, term * depth + end)) : 0;
      choices.data[at + FIRST_COLUMN] = first;
      choices.data[at + END_COLUMN] = end;
      choices.data[at + LEAST_SQUARE] = term === 0 ? 0 : (ROW_SLACK * allowed) / (sparseRows * largest) || 0;
    }
  },

  /** For `(M_i y)^T q`, which the other side's matrices of these strengths will multiply. */
  screenProjection({
    choices,
    strengths,
    allowed,
    registers,
    sparseRows,
    columns,
  }: Choosing & { columns: number }): void {
    const share = (ROW_SLACK * evaluate(allowed, registers)) / sparseRows;
    for (let term = 0; term < choices.rows; term++) {
      const at = choices.offset + term * choices.stride;
      choices.data[at + FIRST_COLUMN] = 0;
      choices.data[at + END_COLUMN] = columns;
      choices.data[at + LEAST_SQUARE] = term === 0 ? 0 : share / strengths[term] ** 2 || 0;
    }
  },
};

/** For each side and term, the largest `‖M_i x_j‖ / ‖M_0 x_j‖` over columns from all parts of the side's factor. */
export async function termStrengths(...sides: readonly (readonly [side: Side, factor: Block])[]): Promise<number[][]> {
  using blocks = new Blocks(
    sides.map(([side, factor]) => {
      const count = Math.min(SAMPLED_COLUMNS, factor.columns);
      const places = upTo(count).map((at) => Math.floor((at * factor.columns) / count));
      using sample = gatherColumns(factor, places, "single");
      return termSquares(side, sample);
    }),
  );
  const strengths: number[][] = [];
  for (const block of blocks.list) {
    const squares = await block.read();
    const ratios = (term: number): number[] =>
      upTo(block.columns).map((at) => squares[term * block.columns + at] / squares[at] || 0);
    strengths.push(upTo(block.rows).map((term) => Math.sqrt(Math.max(...ratios(term)))));
  }
  return strengths;
}

/** The main thread's hold on a `Screen`. */
export type OwnedScreen = Addressed<Screen> & Disposable;

function screenFor(side: Side, x: Block, { squares, strengths }: Allowance): [OwnedScreen, Addressed<Choosing>] {
  const { sparseRows } = side;
  const choices = x.like(side.parts.terms, 3, "double");
  const rowSquares = sparseRows > 0 ? x.like(x.rows, 1) : undefined;
  const free = (): void => {
    choices[Symbol.dispose]();
    rowSquares?.[Symbol.dispose]();
  };
  return [
    { choices, rowSquares, [Symbol.dispose]: free },
    { choices, strengths, allowed: expressionOf(squares), registers: x.stream.registers.list, sparseRows },
  ];
}

/** For `sum_i M_i x C_i` with stacked `C_i`. */
export function screenApplication(side: Side, x: Block, reduced: Reduced, allowance: Allowance): OwnedScreen {
  const { stream } = x;
  const [screen, choosing] = screenFor(side, x, allowance);
  using columnSquares = leadingSquares(side, x);
  if (screen.rowSquares) stream.add(screeningTasks.rowSquares, { out: screen.rowSquares, x }, sweepPlan(x, 1, "apply"));
  const args = { ...choosing, columnSquares, reduced: reduced.block, depth: reduced.depth };
  stream.add(screeningTasks.screenApplication, args, { phase: "apply", elements: reduced.block.size });
  return screen;
}

/**
 * For `(M_i y)^T q`, whose row `j` will meet a column of the other side with a leading image of `columnSquares[j]`,
 * give or take `floor`. Undefined where no rows can be left out.
 */
export function screenProjection(
  side: Side,
  y: Block,
  weights: { readonly columnSquares: Block; readonly floor: Amount },
  allowance: Allowance,
): OwnedScreen | undefined {
  if (side.sparseRows === 0) return undefined;
  const { stream } = y;
  const [screen, choosing] = screenFor(side, y, allowance);
  const { columnSquares, floor } = weights;
  const out = screen.rowSquares as Block;
  const args = { out, x: y, columnSquares, floor: expressionOf(floor), registers: choosing.registers };
  stream.add(screeningTasks.rowSquares, args, sweepPlan(y, 1, "project"));
  stream.add(screeningTasks.screenProjection, { ...choosing, columns: y.columns }, { phase: "project" });
  return screen;
}
