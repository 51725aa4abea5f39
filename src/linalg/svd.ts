// The singular value decomposition of Golub and Kahan (1965), with the zero-shift sweep of Demmel and Kahan (1990).
import { columnsAsRows, descendingOrder, scaledCopy, subtractMultiple, transposeDense } from "./dense-arrays.js";
import { makeReflector, reflectorProduct, reflectRows } from "./householder.js";
import {
  aimRotation,
  createRotations,
  NEGLIGIBLE_ENTRY,
  noConvergence,
  type Rotations,
  rotateRows,
  sweepUntilDiagonal,
  wilkinsonOffset,
} from "./rotation-sweep.js";

/** `A = leftᵀ diag(values) right`, with `min(rows, columns)` values. */
export interface Svd {
  /** Descending. */
  readonly values: Float64Array;
  /** Row `i`, of length `rows`, is the left singular vector of `values[i]`. */
  readonly left: Float64Array;
  /** Row `i`, of length `columns`, is the right singular vector of `values[i]`. */
  readonly right: Float64Array;
}

/** A lower bidiagonal matrix, with room for the rotations of one sweep on its short and its long side. */
interface Bidiagonal {
  readonly diagonal: Float64Array;
  readonly beside: Float64Array;
  readonly short: Rotations;
  readonly long: Rotations;
}

/** Decomposes the row-major `a`, which is left unchanged. The vectors are orthonormal at any rank. */
export function svd(a: Float64Array, rows: number, columns: number): Svd {
  if (rows > columns) {
    const { values, left, right } = svd(transposeDense(a, rows, columns), columns, rows);
    return { values, left: right, right: left };
  }
  const { scaled, scale } = scaledCopy(a, rows * columns);
  const matrix: Bidiagonal = {
    diagonal: new Float64Array(rows),
    beside: new Float64Array(rows),
    short: createRotations(rows),
    long: createRotations(rows),
  };
  const reflectors = bidiagonalise(scaled, columns, matrix);
  const left = transposeDense(reflectorProduct(reflectors.left, rows, rows), rows, rows);
  const right = transposeDense(reflectorProduct(reflectors.right, rows, columns), rows, columns);
  const { diagonal, beside } = matrix;
  const converged = sweepUntilDiagonal(diagonal, beside, (first, last) => {
    if (clearNegligible(diagonal, first, last)) zeroShiftSweep(matrix, first, last);
    else shiftedSweep(matrix, first, last);
    rotateRows(left, rows, matrix.short, first, last);
    rotateRows(right, rows, matrix.long, first, last);
  });
  if (!converged) throw noConvergence();
  for (let at = 0; at < left.length; at++) if (diagonal[at % rows] < 0) left[at] = -left[at];
  const magnitudes = diagonal.map(Math.abs);
  const order = descendingOrder(magnitudes);
  return {
    values: Float64Array.from(order, (at) => magnitudes[at] * scale),
    left: columnsAsRows(left, rows, order),
    right: columnsAsRows(right, columns, order),
  };
}

function bidiagonalise(
  a: Float64Array,
  columns: number,
  { diagonal, beside }: Bidiagonal,
): { left: Float64Array[]; right: Float64Array[] } {
  const rows = diagonal.length;
  const left: Float64Array[] = [];
  const right: Float64Array[] = [];
  const sums = new Float64Array(columns);
  for (let step = 0; step < rows; step++) {
    const across = a.subarray(step * columns + step, (step + 1) * columns);
    diagonal[step] = makeReflector(across);
    right.push(across);
    reflectRows(a, columns, step + 1, rows, across);
    if (step === rows - 1) break;

    const down = new Float64Array(rows - step - 1);
    const corner = (step + 1) * (columns + 1);
    const width = columns - step - 1;
    for (let row = 0; row < down.length; row++) down[row] = a[corner + row * columns - 1];
    beside[step] = makeReflector(down);
    left.push(down);
    sums.fill(0);
    for (let row = 0; row < down.length; row++) subtractMultiple(sums, 0, -down[row], a, corner + row * columns, width);
    for (let row = 0; row < down.length; row++) subtractMultiple(a, corner + row * columns, down[row], sums, 0, width);
  }
  return { left, right };
}

/** Returns whether the stretch has a zero on its diagonal, through which a shift cannot pass. */
function clearNegligible(diagonal: Float64Array, first: number, last: number): boolean {
  let found = false;
  for (let at = first; at <= last; at++) {
    if (Math.abs(diagonal[at]) > NEGLIGIBLE_ENTRY) continue;
    diagonal[at] = 0;
    found = true;
  }
  return found;
}

/** Carries a zero on the diagonal to the end of the stretch, where it comes loose. */
function zeroShiftSweep({ diagonal, beside, short, long }: Bidiagonal, first: number, last: number): void {
  let shortCosine = 1;
  let longCosine = 1;
  for (let at = first; at < last; at++) {
    const length = aimRotation(short, at, diagonal[at] * shortCosine, beside[at]);
    if (at > first) beside[at - 1] = long.sines[at - 1] * length;
    diagonal[at] = aimRotation(long, at, longCosine * length, diagonal[at + 1] * short.sines[at]);
    shortCosine = short.cosines[at];
    longCosine = long.cosines[at];
  }
  const corner = diagonal[last] * shortCosine;
  diagonal[last] = corner * longCosine;
  beside[last - 1] = corner * long.sines[last - 1];
}

/** One implicit QR step on the tridiagonal `B Bᵀ`, with Wilkinson's shift. */
function shiftedSweep({ diagonal, beside, short, long }: Bidiagonal, first: number, last: number): void {
  const aboveCorner = (at: number): number =>
    (diagonal[at] - diagonal[last]) * (diagonal[at] + diagonal[last]) +
    ((at > first ? beside[at - 1] ** 2 : 0) - beside[last - 1] ** 2);
  let x = aboveCorner(first) - wilkinsonOffset(aboveCorner(last - 1), diagonal[last - 1] * beside[last - 1]);
  let bulge = diagonal[first] * beside[first];
  for (let at = first; at < last; at++) {
    const length = aimRotation(short, at, x, bulge);
    if (at > first) beside[at - 1] = length;
    const c = short.cosines[at];
    const s = short.sines[at];
    const coupling = c * beside[at] - s * diagonal[at];
    const next = c * diagonal[at + 1];
    diagonal[at] = aimRotation(long, at, c * diagonal[at] + s * beside[at], s * diagonal[at + 1]);
    x = long.cosines[at] * coupling + long.sines[at] * next;
    diagonal[at + 1] = long.cosines[at] * next - long.sines[at] * coupling;
    bulge = long.sines[at] * beside[at + 1];
    beside[at + 1] *= long.cosines[at];
  }
  beside[last - 1] = x;
}
