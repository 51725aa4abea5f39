// Finds the parts of `sum_i M_i x C_i` that are too small to matter. Pairs fall in size, and so do the terms of an
// expansion and the rows of a chaos side, so most products of the three lie far below what a half-step must resolve.
import { type Block, Blocks } from "../blocks/block.js";
import { gatherColumns, rowSquares, upTo } from "../blocks/columns.js";
import { type Amount, type Expression, evaluate, expressionOf } from "../blocks/scalar.js";
import type { Matrix } from "../kernels/kernels.js";
import { END_COLUMN, FIRST_COLUMN, LEAST_SQUARE, type Screen } from "../kernels/terms/loops.js";
import type { Addressed } from "../runtime/addresses.js";
import type { Piece, WorkerContext } from "../runtime/task.js";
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

export const screeningTasks = {
  /** For `sum_i M_i x C_i`. `smallSquares` has those of the rows of the stacked `C_i`, which lie `depth` rows apart. */
  screenApplication(
    args: Choosing & { columnSquares: Matrix; smallSquares: Matrix; depth: number },
    _: Piece,
    { termLoops }: WorkerContext,
  ): void {
    const { choices, columnSquares, sparseRows } = args;
    const allowed = evaluate(args.allowed, args.registers) / (sparseRows > 0 ? 2 : 1);
    const smallSquares = {
      ...args.smallSquares,
      rows: choices.rows,
      columns: columnSquares.columns,
      stride: args.depth,
    };
    const sizes = { strengths: Float64Array.from(args.strengths), columnSquares, smallSquares };
    termLoops.chooseColumns(choices, sizes, allowed, sparseRows > 0 ? (ROW_SLACK * allowed) / sparseRows : 0);
  },

  /** For `(M_i y)^T q`, which the other side's matrices of these strengths will multiply. `scales` weigh the columns of `y`. */
  screenProjection(args: Choosing & { columnSquares: Matrix; floor: Expression; scales: Matrix }): void {
    const { choices, strengths, registers, columnSquares, scales } = args;
    const floor = evaluate(args.floor, registers);
    for (let at = 0; at < scales.columns; at++)
      scales.data[scales.offset + at] = Math.sqrt(columnSquares.data[columnSquares.offset + at] + floor);
    const share = (ROW_SLACK * evaluate(args.allowed, registers)) / args.sparseRows;
    for (let term = 0; term < choices.rows; term++) {
      const at = choices.offset + term * choices.stride;
      choices.data[at + FIRST_COLUMN] = 0;
      choices.data[at + END_COLUMN] = scales.columns;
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

/** Takes over both blocks. */
function screenOf(choices: Block, squares: Block | undefined): OwnedScreen {
  const free = (): void => {
    choices[Symbol.dispose]();
    squares?.[Symbol.dispose]();
  };
  return { choices, rowSquares: squares, [Symbol.dispose]: free };
}

function choosing({ sparseRows }: Side, choices: Block, { squares, strengths }: Allowance): Addressed<Choosing> {
  return { choices, strengths, allowed: expressionOf(squares), registers: choices.stream.registers.list, sparseRows };
}

/** For `sum_i M_i x C_i` with stacked `C_i`. The leading term is always kept whole. */
export function screenApplication(side: Side, x: Block, reduced: Reduced, allowance: Allowance): OwnedScreen {
  const choices = x.like(side.parts.terms, 3, "double");
  using columnSquares = leadingSquares(side, x);
  using smallSquares = rowSquares(reduced.block);
  const sizes = { columnSquares, smallSquares, depth: reduced.depth };
  x.stream.add(
    screeningTasks.screenApplication,
    { ...choosing(side, choices, allowance), ...sizes },
    { phase: "apply" },
  );
  return screenOf(choices, side.sparseRows > 0 ? rowSquares(x) : undefined);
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
  using scales = weights.columnSquares.like(1, y.columns, y.precision);
  const { stream } = y;
  const sizes = { columnSquares: weights.columnSquares, floor: expressionOf(weights.floor), scales };
  const choices = y.like(side.parts.terms, 3, "double");
  stream.add(
    screeningTasks.screenProjection,
    { ...choosing(side, choices, allowance), ...sizes },
    { phase: "project" },
  );
  return screenOf(choices, rowSquares(y, scales));
}
