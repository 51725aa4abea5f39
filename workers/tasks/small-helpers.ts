import type { Kernels, Matrix } from "../../src/kernels/kernels.js";
import { matrixOf } from "../../src/kernels/matrix.js";

export function compactCopy(matrix: Matrix, kernels: Kernels): Matrix & { data: Float64Array } {
  const copy = matrixOf(matrix.rows, matrix.columns);
  kernels.combine(copy, 1, matrix, 0);
  return copy as Matrix & { data: Float64Array };
}

/** Finite input stays as it is; anything else becomes zeros, and shows in the next residual instead. */
export function finiteOrZero(matrix: Matrix & { data: Float64Array }, kernels: Kernels): Float64Array {
  return Number.isFinite(kernels.dot(matrix, matrix)) ? matrix.data : matrix.data.fill(0);
}
