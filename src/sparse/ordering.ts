import { portablePreparation } from "../kernels/portable-preparation.js";
import { MEASURES, type Preparation } from "../kernels/preparation.js";
import type { CsrMatrix } from "../linalg/csr.js";
import { withSymmetricPattern } from "./csr-sum.js";

/** A node with more neighbours than this times the root of the size would make the ordering quadratic. */
const DENSE_ROW_FACTOR = 10;

/**
 * An elimination order with little fill for the pattern of `A + A^T`: `order[k]` is the node to eliminate at step `k`.
 * The rows must be sorted.
 */
export function fillReducingOrder(matrix: CsrMatrix, preparation: Preparation = portablePreparation): Int32Array {
  const size = matrix.rows;
  if (fillsItsBand(matrix)) return new Int32Array(size).map((_, node) => node);
  const measures = new Float64Array(MEASURES.length);
  preparation.describe(measures, matrix, 0);
  const symmetric = measures[MEASURES.indexOf("symmetricPattern")] ? matrix : withSymmetricPattern(matrix);
  const pattern = { pointers: symmetric.rowPointers, indices: symmetric.columnIndices };
  const order = new Int32Array(size);
  preparation.orderByDegree(order, pattern, DENSE_ROW_FACTOR * Math.sqrt(size), new Int32Array(1));
  return order;
}

/** Whether the band around the diagonal is full, as in one dimension. Then the given order has no fill. */
function fillsItsBand({ rows, rowPointers, columnIndices }: CsrMatrix): boolean {
  const reach = rows > 0 ? rowPointers[1] - 1 : 0;
  for (let row = 0; row < rows; row++) {
    const first = Math.max(0, row - reach);
    const last = Math.min(rows - 1, row + reach);
    const start = rowPointers[row];
    const end = rowPointers[row + 1];
    if (end - start !== last - first + 1 || columnIndices[start] !== first || columnIndices[end - 1] !== last)
      return false;
  }
  return true;
}
