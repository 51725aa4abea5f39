// Splits a full matrix into pairs that descend in size.
import { ADD, type Kernels, TRANSPOSE_A, TRANSPOSE_B } from "../kernels/kernels.js";
import { columnRange, rowRange } from "../kernels/matrix.js";
import { LqFactors } from "../linalg/lq.js";
import { copyOf, identity, normOf, type Plain, part, plain, productOf, transposeOf } from "../linalg/plain.js";
import type { Pairs } from "./equation.js";

const PANEL_ROWS = 64;
/** What is left of a diagonal entry below this share of it is rounding error. */
const LOST = Number.EPSILON;
const SORTING_PASSES = 3;

/**
 * `Z` with `Z Zᵀ ≈ u`, by Cholesky's method with the pivot first that is largest once the rows are multiplied by
 * `weights`. Each row is accurate beside its own diagonal entry.
 * What keeps `u` from being semidefinite is left out, and shows in the residual.
 */
export function semidefiniteFactor(u: Plain, weights: Float64Array | undefined, kernels: Kernels): Plain {
  const size = u.rows;
  const rest = transposeOf(u, kernels);
  kernels.axpby(rest, 0.5, u, 0.5);
  const remaining = new Float64Array(size).map((_, at) => rest.data[at * (size + 1)]);
  const noise = remaining.map((entry) => LOST * Math.abs(entry));
  const rows = plain(size, size);
  let rank = 0;
  for (let first = 0; rank < size; rank++) {
    let pivot = -1;
    for (let at = 0, largest = 0; at < size; at++) {
      const weighted = weights ? remaining[at] * weights[at] * weights[at] : remaining[at];
      if (!(remaining[at] > noise[at] && weighted > largest)) continue;
      pivot = at;
      largest = weighted;
    }
    if (pivot < 0) break;
    // The first rows are the large ones. Taken off at once, they leave the later sums little to round.
    if (rank - first >= Math.min(PANEL_ROWS, Math.max(1, first))) {
      kernels.multiply(rest, rowRange(rows, first, rank), rowRange(rows, first, rank), -1, ADD | TRANSPOSE_A);
      first = rank;
    }
    const row = rows.data.subarray(rank * size, (rank + 1) * size);
    row.set(rest.data.subarray(pivot * size, (pivot + 1) * size));
    const multiples = part(rows, first, rank, pivot, pivot + 1);
    kernels.multiply(plain(size, 1, row), rowRange(rows, first, rank), multiples, -1, ADD | TRANSPOSE_A);
    const root = Math.sqrt(remaining[pivot]);
    for (let at = 0; at < size; at++) {
      // No entry of a semidefinite matrix could pass this, and over a tiny pivot it would grow.
      const most = Math.sqrt(2 * Math.max(0, remaining[at]) + noise[at]);
      row[at] = at === pivot ? root : Math.max(-most, Math.min(most, row[at] / root));
      remaining[at] -= row[at] ** 2;
    }
    remaining[pivot] = noise[pivot] = 0;
  }
  return transposeOf(rowRange(rows, 0, rank), kernels);
}

/** An orthogonal matrix whose first rows span those of the square `a`, which it overwrites. */
function orthonormalRows(a: Plain, kernels: Kernels): Plain {
  const size = a.rows;
  kernels.axpby(a, 1 / (normOf(a, kernels) || 1), a, 0);
  return plain(size, size, new LqFactors(a.data, size, size, kernels).expand(identity(size).data, size));
}

/** `u` itself and an identity, which is exact. */
export function wholePairs(u: Plain, kernels: Kernels): Pairs {
  if (u.rows >= u.columns) return { left: u, right: identity(u.columns) };
  return { left: identity(u.rows), right: transposeOf(u, kernels) };
}

/** Pairs of full rank, whose first ones span random combinations of the rows or columns of `u`. */
export function sketchedPairs(u: Plain, kernels: Kernels): Pairs {
  const tall = u.rows >= u.columns ? u : transposeOf(u, kernels);
  const probes = plain(tall.columns, tall.rows);
  kernels.randomise(probes, 1, 2);
  const basis = transposeOf(orthonormalRows(productOf(probes, tall, kernels), kernels), kernels);
  const image = productOf(tall, basis, kernels);
  return tall === u ? { left: image, right: basis } : { left: basis, right: image };
}

export function firstPairs({ left, right }: Pairs, count: number, kernels: Kernels): Pairs {
  const first = copyOf(columnRange(left, 0, count), kernels);
  return { left: first, right: left === right ? first : copyOf(columnRange(right, 0, count), kernels) };
}

/**
 * Turns pairs from the functions above towards the singular vectors, by subspace iteration. That serves every
 * leading set of them at once, and costs a fraction of the singular value decomposition.
 */
export function sortedPairs({ left, right }: Pairs, kernels: Kernels): Pairs {
  const sized = left.rows >= right.rows ? left : right;
  let turn = identity(left.columns);
  for (let pass = 0; pass < SORTING_PASSES; pass++) {
    const turned = pass > 0 ? productOf(sized, turn, kernels, TRANSPOSE_B) : sized;
    turn = orthonormalRows(productOf(turned, sized, kernels, TRANSPOSE_A), kernels);
  }
  const first = productOf(left, turn, kernels, TRANSPOSE_B);
  return { left: first, right: left === right ? first : productOf(right, turn, kernels, TRANSPOSE_B) };
}
