import { Block } from "../blocks/block.js";
import { columnSquares } from "../blocks/columns.js";
import type { Matrix } from "../kernels/kernels.js";
import { columnRange, matrixOf } from "../kernels/matrix.js";
import type { CsrMatrix } from "../linalg/csr.js";
import type { Addressed } from "../runtime/addresses.js";
import { piecesFor, planFor } from "../runtime/partition.js";
import type { Stream } from "../runtime/stream.js";
import { type Piece, rangeOf, type WorkerContext } from "../runtime/task.js";
import type { SparseInverse } from "./sparse-inverse.js";

export const powerMethodTasks = {
  /** Column `j` of `out` becomes `matrices[j]`, or the identity, times that of `x` at length 1. */
  powerStep(
    { out, x, matrices, restart }: { out: Matrix; x: Matrix; matrices: (CsrMatrix | null)[]; restart: boolean },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const { kernels } = worker;
    const { from, to } = rangeOf(x.columns, piece);
    const unit = worker.scratch(x.rows, 1, x);
    for (let at = from; at < to; at++) {
      const [csr, image] = [matrices[at], columnRange(out, at, at + 1)];
      if (restart) kernels.randomise(unit, 0, x.rows);
      else kernels.axpby(unit, 1, columnRange(x, at, at + 1), 0);
      kernels.axpby(unit, 1 / (Math.sqrt(kernels.dot(unit, unit)) || 1), unit, 0);
      if (!csr) kernels.axpby(image, 1, unit, 0);
      else {
        const values = matrixOf(csr.values.length, 1, csr.values);
        kernels.sparseMultiply(image, { pointers: csr.rowPointers, indices: csr.columnIndices, values }, unit);
      }
    }
  },
};

/** A row of the squared spectral radii of `A⁻¹ M`, from below, for each `M` of `matrices`. Null is the identity. */
export function squaredSpectralRadii(
  stream: Stream,
  { inverse, size }: { inverse: SparseInverse; size: number },
  matrices: readonly (Addressed<CsrMatrix> | null)[],
  steps: number,
): Block {
  using x = Block.allocate(stream, size, matrices.length);
  using out = x.like();
  const work = { flops: 0, elements: 40 * x.size };
  const plan = planFor("setup", work, Math.min(matrices.length, piecesFor(work)));
  for (let step = 0; step < steps; step++) {
    stream.add(powerMethodTasks.powerStep, { out, x, matrices, restart: step === 0 }, plan);
    inverse.solve(x, out);
  }
  return columnSquares(x);
}
