import { ADD, type Kernels, type Matrix, TRANSPOSE_A, TRANSPOSE_B } from "../kernels/kernels.js";
import { columnRange, identityMatrix, matrixOf, pickRows, rowRange } from "../kernels/matrix.js";
import type { Loops } from "../kernels/preparation.js";
import { descendingOrder, scaledCopy } from "./dense-arrays.js";
import { makeReflector } from "./householder.js";
import { noConvergence } from "./rotation-sweep.js";

export interface SymmetricEigen {
  /** Descending. */
  readonly values: Float64Array;
  /** Row `i` is the unit eigenvector of `values[i]`. */
  readonly vectors: Float64Array;
}

/** Decomposes the symmetric matrix with the upper triangle of the row-major `a`, which is left unchanged. */
export function symmetricEigen(a: Float64Array, size: number, { kernels, preparation }: Loops): SymmetricEigen {
  const whole = a.slice(0, size * size);
  preparation.mirrorUpper(matrixOf(size, size, whole));
  const { scaled, scale } = scaledCopy(whole, whole.length);
  const diagonal = new Float64Array(size);
  const beside = new Float64Array(size);
  const basis = productOf(tridiagonalise(scaled, diagonal, beside, kernels), size, kernels);
  if (!preparation.diagonaliseTridiagonal(diagonal, beside, basis)) throw noConvergence();
  const order = descendingOrder(diagonal);
  kernels.axpby(matrixOf(size, size, scaled), 1, pickRows(basis, Int32Array.from(order)), 0);
  return { values: Float64Array.from(order, (at) => diagonal[at] * scale), vectors: scaled };
}

/** The last `size` rows and columns. */
function corner(matrix: Matrix, size: number): Matrix {
  return columnRange(rowRange(matrix, matrix.rows - size, matrix.rows), matrix.rows - size, matrix.rows);
}

/** Returns the reflectors as rows, which take the place of the upper triangle. */
function tridiagonalise(a: Float64Array, diagonal: Float64Array, beside: Float64Array, kernels: Kernels): Matrix[] {
  const size = diagonal.length;
  const whole = matrixOf(size, size, a);
  const reflectors: Matrix[] = [];
  const scratch = new Float64Array(3 * size);
  for (let step = 0; step < size; step++) {
    diagonal[step] = a[step * size + step];
    if (step === size - 1) break;
    const v = a.subarray(step * size + step + 1, (step + 1) * size);
    beside[step] = makeReflector(v);
    reflectors.push(matrixOf(1, v.length, v));
    scratch.set(v);
    scratch.set(v, 2 * v.length);
    reflectBothSides(corner(whole, v.length), matrixOf(3, v.length, scratch), kernels);
  }
  return reflectors;
}

/** `H A H = A − v wᵀ − w vᵀ` with `w = A v − (vᵀ A v / 2) v`. `rows` holds `v`, room for `w`, and `v` again. */
function reflectBothSides(a: Matrix, rows: Matrix, kernels: Kernels): void {
  const v = rowRange(rows, 0, 1);
  const w = rowRange(rows, 1, 2);
  kernels.multiply(w, v, a, 1, 0);
  kernels.axpby(w, -0.5 * kernels.dot(v, w), v, 1);
  kernels.multiply(a, rowRange(rows, 0, 2), rowRange(rows, 1, 3), -1, ADD | TRANSPOSE_A);
}

/** `… H₁ H₀` */
function productOf(reflectors: readonly Matrix[], size: number, kernels: Kernels): Matrix {
  const product = identityMatrix(size);
  const scratch = new Float64Array(size);
  for (const v of reflectors.toReversed()) {
    const block = corner(product, v.columns);
    const image = matrixOf(1, v.columns, scratch);
    kernels.multiply(image, v, block, 1, TRANSPOSE_B);
    kernels.multiply(block, image, v, -1, ADD | TRANSPOSE_A);
  }
  return product;
}
