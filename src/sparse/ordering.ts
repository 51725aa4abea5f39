import { MEASURES, type Preparation } from "../kernels/preparation.js";
import type { CsrMatrix } from "../linalg/csr.js";
import { withSymmetricPattern } from "./csr-sum.js";
import { Dissector, type FillEstimate, type Graph } from "./dissection.js";

/** A node with more neighbours than this times the root of the size would make the ordering quadratic. */
const DENSE_ROW_FACTOR = 10;
/**
 * By minimum degree, a plane mesh of `n` nodes takes about `3 √n` flops for each entry of its matrix, and dissection
 * gains little. Several times more marks a solid one, where it saves most of the flops and half of the fill.
 */
const SOLID_FLOPS = 15;
/** Flops for each entry, over all factorisations, of which a saved quarter takes as long as a dissection. */
const REPAYING_FLOPS = 40_000;

/**
 * An elimination order with little fill for the pattern of `A + A^T`: `order[k]` is the node to eliminate at step `k`.
 * The rows must be sorted. `factorisations` is how many will share it. Once `halt[0]` is set, the result is useless.
 */
export function fillReducingOrder(
  matrix: CsrMatrix,
  preparation: Preparation,
  factorisations = 1,
  halt: Int32Array = new Int32Array(1),
): Int32Array {
  const size = matrix.rows;
  if (fillsItsBand(matrix)) return new Int32Array(size).map((_, node) => node);
  const graph = graphOf(matrix, preparation, halt);
  const order = new Int32Array(size);
  const flops = preparation.orderByDegree(order, graph.pattern, graph.maxNeighbours, halt);
  const worthTrying = Math.min(SOLID_FLOPS * Math.sqrt(size), REPAYING_FLOPS / factorisations);
  if (flops <= worthTrying * graph.pattern.pointers[size]) return order;
  const dissector = new Dissector(graph, preparation);
  return dissector.finish() < flops ? dissector.order : order;
}

/** Roughly what a Cholesky factor of this pattern would cost. Past `enoughFlops`, both figures may be far too low. */
export function predictFactor(
  matrix: CsrMatrix,
  preparation: Preparation,
  enoughFlops: number,
  halt: Int32Array = new Int32Array(1),
): FillEstimate {
  return new Dissector(graphOf(matrix, preparation, halt), preparation).estimate(enoughFlops);
}

function graphOf(matrix: CsrMatrix, preparation: Preparation, halt: Int32Array): Graph {
  const measures = new Float64Array(MEASURES.length);
  preparation.describe(measures, matrix, 0);
  const symmetric = measures[MEASURES.indexOf("symmetricPattern")] ? matrix : withSymmetricPattern(matrix);
  const pattern = { pointers: symmetric.rowPointers, indices: symmetric.columnIndices };
  return { pattern, maxNeighbours: DENSE_ROW_FACTOR * Math.sqrt(matrix.rows), halt };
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
