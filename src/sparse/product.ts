import type { Block } from "../blocks/block.js";
import type { Matrix, SparseTerms } from "../kernels/kernels.js";
import { rowRange } from "../kernels/matrix.js";
import type { CsrMatrix } from "../linalg/csr.js";
import type { Addressed } from "../runtime/addresses.js";
import { type Plan, piecesFor, planFor } from "../runtime/partition.js";
import { balancedRows, type Piece, type WorkerContext } from "../runtime/task.js";

export const sparseProductTasks = {
  /** `out = M x`, or, given `alpha`, `out += alpha sum_i M_i x_i`. */
  sparseTimes(
    args: { out: Matrix; matrix: SparseTerms; x: Matrix; alpha?: number },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const { out, matrix, x, alpha } = args;
    const { from, to } = balancedRows(matrix.pointers, piece);
    const rows = { pointers: matrix.pointers.subarray(from, to + 1), indices: matrix.indices, values: matrix.values };
    if (alpha === undefined) worker.kernels.sparseMultiply(rowRange(out, from, to), rows, x);
    else worker.kernels.sparseAccumulate(rowRange(out, from, to), rows, x, alpha);
  },
};

export function sparseProductPlan({ rows, values }: Addressed<CsrMatrix>, x: Block): Plan {
  const work = { flops: 2 * values.length * x.columns, elements: 4 * values.length + 2 * (x.rows + rows) * x.columns };
  return planFor(x.stream.phase, work, piecesFor(work, 32));
}

/** `out += alpha M x`, all in one precision. Without `alpha`, `out` is overwritten. */
export function addSparseProduct(out: Block, alpha: number | undefined, csr: Addressed<CsrMatrix>, x: Block): void {
  const matrix = { pointers: csr.rowPointers, indices: csr.columnIndices, values: csr.values.asColumn() };
  out.stream.add(sparseProductTasks.sparseTimes, { out, matrix, x, alpha }, sparseProductPlan(csr, x));
}

/** `out = M x` */
export function setSparseProduct(out: Block, csr: Addressed<CsrMatrix>, x: Block): void {
  addSparseProduct(out, undefined, csr, x);
}
