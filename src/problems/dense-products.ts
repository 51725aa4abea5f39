import { type Matrix, TRANSPOSE_B } from "../kernels/kernels.js";
import { matrixOf } from "../kernels/matrix.js";
import { fastestKernels } from "../kernels/select.js";
import { denseMatrix } from "../linalg/dense-matrix.js";
import type { DenseMatrix } from "../solver/types.js";

/** The kernels' view of a contiguous row-major matrix. */
export function windowOn({ data, shape }: DenseMatrix): Matrix {
  return matrixOf(shape[0], shape[1], data);
}

/** `A B^T`, for contiguous row-major matrices. */
export function multiplyTransposed(A: DenseMatrix, B: DenseMatrix): DenseMatrix {
  const product = denseMatrix(A.shape[0], B.shape[0]);
  if (A.size > 0 && B.size > 0) fastestKernels().multiply(windowOn(product), windowOn(A), windowOn(B), 1, TRANSPOSE_B);
  return product;
}
