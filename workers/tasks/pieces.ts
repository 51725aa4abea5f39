import type { Matrix } from "../../src/kernels/kernels.js";
import { rowRange } from "../../src/kernels/matrix.js";
import { lowerBound, type Span } from "../../src/linalg/term-groups.js";
import { partStart } from "../../src/parallel/partition.js";
import type { Piece } from "../workbench.js";

export function rangeOf(total: number, { index, count }: Piece): Span {
  return { from: partStart(total, index, count), to: partStart(total, index + 1, count) };
}

/** This piece's share of some rows, such that every piece has as much weight. `before` adds up the weights. */
export function balancedRows(before: Int32Array | Float64Array, piece: Piece): Span {
  const rows = before.length - 1;
  const { from, to } = rangeOf(before[rows], piece);
  return { from: lowerBound(before, from), to: piece.index + 1 === piece.count ? rows : lowerBound(before, to) };
}

/** This piece's even share of the rows. */
export function rowsOf(matrix: Matrix, { index, count }: Piece): Matrix {
  return rowRange(matrix, partStart(matrix.rows, index, count), partStart(matrix.rows, index + 1, count));
}

/** Calls `work` on equal runs of at most `most` items, as whole tiles of the dense product where that is possible. */
export function inRuns({ from, to }: Span, most: number, work: (from: number, to: number) => void): void {
  const even = Math.ceil((to - from) / Math.ceil((to - from) / most));
  const length = Math.min(most, 6 * Math.ceil(even / 6));
  for (let start = from; start < to; start += length) work(start, Math.min(to, start + length));
}

/** Adds up what the pieces of an earlier step left in a row, in a fixed order. */
export function total({ data, offset, columns }: Matrix): number {
  let sum = 0;
  for (let at = offset; at < offset + columns; at++) sum += data[at];
  return sum;
}
