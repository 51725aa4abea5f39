// Matrices of doubles in private memory, and their arithmetic on the kernels.
import { type Kernels, type Matrix, TRANSPOSE_A, TRANSPOSE_B } from "../kernels/kernels.js";
import { identityMatrix, matrixOf } from "../kernels/matrix.js";

/** A matrix that is all of its array. */
export interface Plain extends Matrix {
  readonly data: Float64Array;
}

export function plain(rows: number, columns: number, data?: Float64Array): Plain {
  return matrixOf(rows, columns, data) as Plain;
}

export function identity(size: number): Plain {
  return identityMatrix(size) as Plain;
}

/** The window on rows `top` up to `bottom`, and columns `left` up to `right`. */
export function part(matrix: Matrix, top: number, bottom: number, left: number, right: number): Matrix {
  const { data, offset, stride } = matrix;
  const [rows, columns] = [bottom - top, right - left];
  return { data, offset: offset + top * stride + left, rows, columns, stride, picked: undefined };
}

export function copyOf(matrix: Matrix, kernels: Kernels, scale = 1): Plain {
  const copy = plain(matrix.rows, matrix.columns);
  kernels.axpby(copy, scale, matrix, 0);
  return copy;
}

export function transposeOf(matrix: Matrix, kernels: Kernels): Plain {
  const transposed = plain(matrix.columns, matrix.rows);
  kernels.transpose(transposed, matrix);
  return transposed;
}

/** `a b`, with the flags of the kernel. */
export function productOf(a: Matrix, b: Matrix, kernels: Kernels, flags = 0): Plain {
  const product = plain(flags & TRANSPOSE_A ? a.columns : a.rows, flags & TRANSPOSE_B ? b.rows : b.columns);
  kernels.multiply(product, a, b, 1, flags);
  return product;
}

/** The Frobenius norm. */
export function normOf(matrix: Matrix, kernels: Kernels): number {
  return Math.sqrt(kernels.dot(matrix, matrix));
}

/** Multiplies entry `(i, j)` by `left[i] right[j]`, in place. A missing list stands for ones. */
export function scaleBothSides(matrix: Plain, left?: Float64Array, right?: Float64Array): Plain {
  const { data, rows, columns } = matrix;
  if (!left && !right) return matrix;
  for (let row = 0, at = 0; row < rows; row++) {
    const scale = left ? left[row] : 1;
    for (let column = 0; column < columns; column++, at++) data[at] *= right ? scale * right[column] : scale;
  }
  return matrix;
}
