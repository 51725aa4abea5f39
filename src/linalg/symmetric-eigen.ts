import { columnsAsRows, descendingOrder, scaledCopy, transposeDense } from "./dense-arrays.js";
import { makeReflector, reflectorProduct } from "./householder.js";
import {
  aimRotation,
  createRotations,
  type Rotations,
  rotateRows,
  sweepUntilDiagonal,
  wilkinsonOffset,
} from "./rotation-sweep.js";

export interface SymmetricEigen {
  /** Descending. */
  readonly values: Float64Array;
  /** Row `i` is the unit eigenvector of `values[i]`. */
  readonly vectors: Float64Array;
}

/** Decomposes the symmetric matrix with the upper triangle of the row-major `a`, which is left unchanged. */
export function symmetricEigen(a: Float64Array, size: number): SymmetricEigen {
  const { scaled, scale } = scaledCopy(a, size * size);
  const diagonal = new Float64Array(size);
  const beside = new Float64Array(size);
  const reflectors = tridiagonalise(scaled, diagonal, beside);
  const basis = transposeDense(reflectorProduct(reflectors, size, size), size, size);
  const rotations = createRotations(size);
  sweepUntilDiagonal(diagonal, beside, (first, last) => {
    shiftedSweep(diagonal, beside, rotations, first, last);
    rotateRows(basis, size, rotations, first, last);
  });
  const order = descendingOrder(diagonal);
  return { values: Float64Array.from(order, (at) => diagonal[at] * scale), vectors: columnsAsRows(basis, size, order) };
}

/** Returns the reflectors, which take the place of the upper triangle. */
function tridiagonalise(a: Float64Array, diagonal: Float64Array, beside: Float64Array): Float64Array[] {
  const size = diagonal.length;
  const reflectors: Float64Array[] = [];
  const w = new Float64Array(size);
  for (let step = 0; step < size; step++) {
    diagonal[step] = a[step * size + step];
    if (step === size - 1) break;
    const v = a.subarray(step * size + step + 1, (step + 1) * size);
    beside[step] = makeReflector(v);
    reflectors.push(v);
    reflectBothSides(a, size, v, w.fill(0));
  }
  return reflectors;
}

/** On the trailing block, `H A H = A − v wᵀ − w vᵀ` with `w = A v − (vᵀ A v / 2) v`. */
function reflectBothSides(a: Float64Array, size: number, v: Float64Array, w: Float64Array): void {
  const { length } = v;
  const corner = (size - length) * (size + 1);
  for (let row = 0; row < length; row++) addRowProduct(a, corner + row * size, row, v, w);
  let energy = 0;
  for (let at = 0; at < length; at++) energy += v[at] * w[at];
  for (let at = 0; at < length; at++) w[at] -= 0.5 * energy * v[at];
  for (let row = 0; row < length; row++) subtractRankTwo(a, corner + row * size, row, v, w);
}

/** Adds to `w = A v` the part of one row of the upper triangle, and of its mirror image. */
function addRowProduct(a: Float64Array, from: number, row: number, v: Float64Array, w: Float64Array): void {
  const weight = v[row];
  let sum = a[from + row] * weight;
  for (let at = row + 1; at < v.length; at++) {
    const entry = a[(from + at) | 0];
    sum += entry * v[at];
    w[at] += entry * weight;
  }
  w[row] += sum;
}

function subtractRankTwo(a: Float64Array, from: number, row: number, v: Float64Array, w: Float64Array): void {
  const vRow = v[row];
  const wRow = w[row];
  for (let at = row; at < v.length; at++) a[(from + at) | 0] -= vRow * w[at] + wRow * v[at];
}

/** One implicit QR step with Wilkinson's shift. */
function shiftedSweep(
  diagonal: Float64Array,
  beside: Float64Array,
  rotations: Rotations,
  first: number,
  last: number,
): void {
  let x = diagonal[first] - diagonal[last] - wilkinsonOffset(diagonal[last - 1] - diagonal[last], beside[last - 1]);
  let bulge = beside[first];
  for (let at = first; at < last; at++) {
    const length = aimRotation(rotations, at, x, bulge);
    if (at > first) beside[at - 1] = length;
    const c = rotations.cosines[at];
    const s = rotations.sines[at];
    const mixed = s * (diagonal[at + 1] - diagonal[at]) + 2 * c * beside[at];
    diagonal[at] += s * mixed;
    diagonal[at + 1] -= s * mixed;
    x = c * mixed - beside[at];
    bulge = s * beside[at + 1];
    beside[at + 1] *= c;
  }
  beside[last - 1] = x;
}
