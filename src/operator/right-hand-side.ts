import type { Block } from "../blocks/block.js";
import { columnSquares } from "../blocks/columns.js";
import { productNorm } from "../blocks/orthonormalise.js";
import type { Workspace } from "../blocks/workspace.js";
import { exponentNear } from "../linalg/dense-arrays.js";
import { Pacer } from "../support/pacing.js";
import type { SideName } from "./side.js";

/** A row-major matrix that is the solver's own copy, free to be changed. */
export interface DenseInput {
  readonly rows: number;
  readonly columns: number;
  readonly data: Float64Array;
}

/** `left right^T` is the caller's `f g^T` divided by `2 ** exponent`. */
export interface RightHandSide extends Record<SideName, Block> {
  readonly exponent: number;
  readonly norm: number;
  /** What of the sizes of its pairs cancels in their sum, and leaves only rounding errors. */
  readonly cancelled: number;
}

/** The exponent of each column's largest entry; minus infinity for a column of zeros. */
async function columnExponents({ rows, columns, data }: DenseInput, pacer: Pacer): Promise<number[]> {
  const largest = new Float64Array(columns);
  await pacer.inSlices(rows, columns, (from, to) => {
    for (let row = from; row < to; row++) {
      for (let column = 0; column < columns; column++)
        largest[column] = Math.max(largest[column], Math.abs(data[row * columns + column]));
    }
  });
  return Array.from(largest, (value) => (value > 0 ? exponentNear(value) : Number.NEGATIVE_INFINITY));
}

function scaleColumns({ rows, columns, data }: DenseInput, exponents: readonly number[], pacer: Pacer): Promise<void> {
  // Two halves, since the whole power may be out of range where the result is not.
  const [first, second] = [Math.floor, Math.ceil].map((round) =>
    Float64Array.from(exponents, (power) => 2 ** round(power / 2)),
  );
  return pacer.inSlices(rows, columns, (from, to) => {
    for (let row = from; row < to; row++) {
      for (let at = row * columns, column = 0; column < columns; column++, at++)
        data[at] = data[at] * first[column] * second[column];
    }
  });
}

/**
 * Divides `left right^T` in place by `2 ** exponent`, exactly, so that each column of `right` is near 1. Left out,
 * the exponent is that which brings the largest pair near 1. Returns the exponent.
 */
export async function scalePairs(left: DenseInput, right: DenseInput, exponent?: number): Promise<number> {
  const pacer = new Pacer();
  const rightExponents = await columnExponents(right, pacer);
  const sums = (await columnExponents(left, pacer)).map((own, column) => own + rightExponents[column]);
  const largest = sums.reduce((a, b) => Math.max(a, b), Number.NEGATIVE_INFINITY);
  const chosen = exponent ?? (Number.isFinite(largest) ? largest : 0);
  await scaleColumns(
    left,
    rightExponents.map((own, column) => (Number.isFinite(sums[column]) ? own - chosen : Number.NEGATIVE_INFINITY)),
    pacer,
  );
  await scaleColumns(
    right,
    rightExponents.map((own) => (Number.isFinite(own) ? -own : 0)),
    pacer,
  );
  return chosen;
}

/** `exponent` is what `scalePairs` returned for `f` and `g`. */
export async function storeRightHandSide(
  space: Workspace,
  f: DenseInput,
  g: DenseInput,
  exponent: number,
): Promise<RightHandSide> {
  const [left, right] = [space.block(f.rows, f.columns), space.block(g.rows, g.columns)];
  await left.write(f.data);
  await right.write(g.data);
  const norm = await productNorm(space, left, right);
  if (f.columns < 2) return { left, right, exponent, norm, cancelled: 0 };
  using leftSquares = columnSquares(left);
  using rightSquares = columnSquares(right);
  return {
    left,
    right,
    exponent,
    norm,
    cancelled: Math.max(0, Math.sqrt(await leftSquares.dot(rightSquares).read()) - norm),
  };
}
