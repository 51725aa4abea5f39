import { fastestKernels } from "../kernels/select.js";
import { scaledCopy, transposeDense } from "../linalg/dense-arrays.js";
import { denseMatrix } from "../linalg/dense-matrix.js";
import { LqFactors } from "../linalg/lq.js";
import { multiplyTransposed } from "../problems/dense-products.js";
import type { DenseMatrix } from "../solver/types.js";

const SLAB_ENTRIES = 1 << 18;

export function selectRows({ data, shape: [, width] }: DenseMatrix, rows: readonly number[]): DenseMatrix {
  const selection = denseMatrix(rows.length, width);
  for (const [to, from] of rows.entries())
    selection.data.set(data.subarray(from * width, (from + 1) * width), to * width);
  return selection;
}

/** `R` of `B = Q R`, for a tall `B`. */
function triangularFactor({ data, shape: [rows, columns] }: DenseMatrix): DenseMatrix {
  const { scaled, scale } = scaledCopy(transposeDense(data, rows, columns), rows * columns);
  const { lower } = new LqFactors(scaled, columns, rows, fastestKernels());
  return denseMatrix(
    columns,
    columns,
    transposeDense(lower, columns, columns).map((entry) => entry * scale),
  );
}

/**
 * The squared norm of each row of `A B^T`, a slab at a time. Every result is a sum of squares: the usual
 * `a^T (B^T B) a` would lose all that is below 1e-8 of the factors' size.
 */
export function rowEnergies(A: DenseMatrix, B: DenseMatrix): Float64Array {
  const [rows, rank] = A.shape;
  const energies = new Float64Array(rows);
  if (rank === 0 || B.shape[0] === 0) return energies;
  // With B = Q R the rows of A R^T have the same norms, and are shorter.
  const right = B.shape[0] > 2 * rank && rows > 4 * rank ? triangularFactor(B) : B;
  const width = right.shape[0];
  const slabRows = Math.ceil(SLAB_ENTRIES / width);
  for (let first = 0; first < rows; first += slabRows) {
    const count = Math.min(slabRows, rows - first);
    const slab = denseMatrix(count, rank, A.data.subarray(first * rank, (first + count) * rank));
    const { data } = multiplyTransposed(slab, right);
    for (let row = 0; row < count; row++) {
      let sum = 0;
      for (let at = row * width; at < (row + 1) * width; at++) sum += data[at] * data[at];
      energies[first + row] = sum;
    }
  }
  return energies;
}
