import { portablePreparation } from "../kernels/portable-preparation.js";
import { MEASURES, type Preparation } from "../kernels/preparation.js";
import type { CsrMatrix } from "./csr.js";
import { withSymmetricPattern } from "./csr-sum.js";
import { MinimumDegree, NONE } from "./minimum-degree.js";
import { QuotientGraph } from "./quotient-graph.js";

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
  const graph = new QuotientGraph(
    measures[MEASURES.indexOf("symmetricPattern")] ? matrix : withSymmetricPattern(matrix),
  );
  const denseLength = DENSE_ROW_FACTOR * Math.sqrt(size);
  const dense: number[] = [];
  for (let node = 0; node < size; node++) if (graph.length[node] > denseLength) dense.push(node);

  const elimination = new MinimumDegree(graph, dense);
  const pivots = new Int32Array(size);
  let count = 0;
  while (elimination.remaining > 0) pivots[count++] = elimination.eliminateNext();

  const order = postorder(pivots.subarray(0, count), elimination, size - dense.length);
  order.set(dense, size - dense.length);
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

/** Gives each subtree of elements one stretch of the order, its root last. The fill stays; supernodes grow. */
function postorder(pivots: Int32Array, { absorbedBy, nextInGroup }: MinimumDegree, total: number): Int32Array {
  const subtreeSize = new Int32Array(absorbedBy.length);
  for (let step = 0; step < pivots.length; step++) {
    const pivot = pivots[step];
    subtreeSize[pivot]++;
    for (let node = nextInGroup[pivot]; node !== pivot; node = nextInGroup[node]) subtreeSize[pivot]++;
    if (absorbedBy[pivot] !== NONE) subtreeSize[absorbedBy[pivot]] += subtreeSize[pivot];
  }
  // Stretches fill from their ends, parents before children.
  const order = new Int32Array(absorbedBy.length);
  const freeEnd = new Int32Array(absorbedBy.length);
  let rootsEnd = total;
  for (let step = pivots.length - 1; step >= 0; step--) {
    const pivot = pivots[step];
    const parent = absorbedBy[pivot];
    let end = parent === NONE ? rootsEnd : freeEnd[parent];
    if (parent === NONE) rootsEnd -= subtreeSize[pivot];
    else freeEnd[parent] -= subtreeSize[pivot];
    for (let node = nextInGroup[pivot]; node !== pivot; node = nextInGroup[node]) order[--end] = node;
    order[--end] = pivot;
    freeEnd[pivot] = end;
  }
  return order;
}
