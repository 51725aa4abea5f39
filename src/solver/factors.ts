// Working with `U = V W^T` without forming it.
import type { NdArray } from "ndarray";
import { showValue } from "../linalg/array-check.js";
import { scaledCopy, subtractMultiple } from "../linalg/dense-arrays.js";
import { copyRows, denseShape, rowSlices } from "../linalg/dense-matrix.js";
import { InputError } from "../support/errors.js";
import { factorShape } from "./factor-shape.js";
import type { Factors } from "./types.js";

export { singularValues, type TruncateOptions, truncate } from "./factor-svd.js";

type Side = keyof Factors;

/** `U[i, j]`, counted from 0. */
export function entry(factors: Factors, i: number, j: number): number {
  const right = factorRow(factors, "W", j);
  return factorRow(factors, "V", i).reduce((sum, value, at) => sum + value * right[at], 0);
}

/** Row `i` of `U`, counted from 0. */
export function row(factors: Factors, i: number): Float64Array {
  return combineColumns(factors, "W", factorRow(factors, "V", i));
}

/** Column `j` of `U`, counted from 0. */
export function column(factors: Factors, j: number): Float64Array {
  return combineColumns(factors, "V", factorRow(factors, "W", j));
}

/** `U x`. */
export function multiply(factors: Factors, x: NdArray | ArrayLike<number>): Float64Array {
  return product(factors, "V", "W", x, "x");
}

/** `U^T y`. */
export function multiplyTransposed(factors: Factors, y: NdArray | ArrayLike<number>): Float64Array {
  return product(factors, "W", "V", y, "y");
}

function lengthOf(factors: Factors, side: Side): number {
  return factorShape(factors)[side === "V" ? "rows" : "columns"];
}

function factorRow(factors: Factors, side: Side, index: number): Float64Array {
  const count = lengthOf(factors, side);
  if (!(Number.isInteger(index) && index >= 0 && index < count)) {
    const what = side === "V" ? "row" : "column";
    throw new InputError(`The ${what} must be a whole number from 0 to ${count - 1}, not ${showValue(index)}`);
  }
  return copyRows(factors[side], side, index, index + 1);
}

/** The sum of a factor's columns, each multiplied by its weight and only then by its scale. */
function combineColumns(
  factors: Factors,
  side: Side,
  weights: Float64Array,
  scales: Float64Array = weights.map(() => 1),
): Float64Array {
  const result = new Float64Array(lengthOf(factors, side));
  for (const { from, to, entries } of rowSlices(factors[side], side)) {
    for (let index = from, at = 0; index < to; index++) {
      let sum = 0;
      for (let k = 0; k < weights.length; k++) sum += entries[at++] * weights[k] * scales[k];
      result[index] = sum;
    }
  }
  return result;
}

function product(
  factors: Factors,
  outer: Side,
  inner: Side,
  vector: NdArray | ArrayLike<number>,
  name: string,
): Float64Array {
  const length = lengthOf(factors, inner);
  const shape = denseShape(vector, name);
  if (shape[0] !== length || shape[1] !== 1) {
    throw new InputError(`${name} must be a vector of ${length} entries, not ${shape.join(" × ")}`);
  }
  const { scaled, scale } = scaledCopy(copyRows(vector, name, 0, length), length);
  const { rank } = factorShape(factors);
  const weights = new Float64Array(rank);
  for (const { from, to, entries } of rowSlices(factors[inner], inner)) {
    for (let at = from; at < to; at++) subtractMultiple(weights, 0, -scaled[at], entries, (at - from) * rank, rank);
  }
  // A weight that the vector's scale would push out of range must meet the outer factor first.
  const scales = weights.map((weight) => (Math.abs(Math.log2(Math.abs(weight * scale))) < 1000 ? 1 : scale));
  return combineColumns(
    factors,
    outer,
    weights.map((weight, k) => weight * (scale / scales[k])),
    scales,
  );
}
