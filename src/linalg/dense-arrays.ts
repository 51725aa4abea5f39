// Helpers for dense matrices held as plain row-major arrays.
import { KronsolveError } from "../support/errors.js";

export function transposeDense(a: Float64Array, rows: number, columns: number): Float64Array {
  const transposed = new Float64Array(rows * columns);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) transposed[column * rows + row] = a[row * columns + column];
  }
  return transposed;
}

/** The columns of `a` that `order` names, as rows. */
export function columnsAsRows(a: Float64Array, rows: number, order: readonly number[]): Float64Array {
  const columns = order.length;
  const picked = new Float64Array(rows * columns);
  for (let row = 0; row < rows; row++) {
    for (let at = 0; at < columns; at++) picked[at * rows + row] = a[row * columns + order[at]];
  }
  return picked;
}

export function descendingOrder(values: Float64Array): number[] {
  return Array.from(values.keys()).sort((a, b) => values[b] - values[a]);
}

/** The exponent of a power of two near `magnitude`, such that the power and its inverse are both normal numbers. */
export function exponentNear(magnitude: number): number {
  return Math.min(1022, Math.max(-1022, Math.round(Math.log2(magnitude))));
}

/** A copy of the first `count` entries, divided exactly by a `scale` that brings the largest near 1. */
export function scaledCopy(a: Float64Array, count: number): { scaled: Float64Array; scale: number } {
  let largest = 0;
  for (let at = 0; at < count; at++) largest = Math.max(largest, Math.abs(a[at]));
  if (!Number.isFinite(largest)) throw new KronsolveError("A small dense matrix holds NaN or Infinity");
  const scale = 2 ** exponentNear(largest);
  const scaled = new Float64Array(count);
  for (let at = 0; at < count; at++) scaled[at] = a[at] / scale;
  return { scaled, scale };
}

/** `y[yFrom…] -= multiple * x[xFrom…]`. */
export function subtractMultiple(
  y: Float64Array,
  yFrom: number,
  multiple: number,
  x: Float64Array,
  xFrom: number,
  length: number,
): void {
  for (let at = 0; at < length; at++) y[(yFrom + at) | 0] -= multiple * x[(xFrom + at) | 0];
}

export function sumOf(values: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < values.length; at++) sum += values[at];
  return sum;
}
