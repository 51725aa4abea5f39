// Tasks on matrices of the size of the rank. Each is one piece.
import { type Matrix, TRANSPOSE_B } from "../../src/kernels/kernels.js";
import { fillZero, identityMatrix, matrixOf, rowRange } from "../../src/kernels/matrix.js";
import { choleskyWithInverse, SKIPPED } from "../../src/linalg/dense-cholesky.js";
import { invertDense } from "../../src/linalg/dense-inverse.js";
import { svd } from "../../src/linalg/svd.js";
import { symmetricEigen } from "../../src/linalg/symmetric-eigen.js";
import type { Piece, Workbench } from "../workbench.js";
import { compactCopy, finiteOrZero } from "./small-helpers.js";

/** The least squared sine between a column and the earlier ones that a Gram matrix resolves well. */
const LEAST_PIVOT = 1e-11;

function diagonalOf({ data, offset, rows, stride }: Matrix): Float64Array {
  return new Float64Array(rows).map((_, at) => data[offset + at * (stride + 1)]);
}

/** Multiplies entry `(i, j)` of the upper triangle by `left[i] right[j]`. */
function scaleUpper({ data, offset, rows, stride }: Matrix, left: Float64Array, right: Float64Array): void {
  for (let row = 0; row < rows; row++) {
    const start = offset + row * stride;
    for (let column = row; column < rows; column++) data[start + column] *= left[row] * right[column];
  }
}

/**
 * One pass of Cholesky QR: `gram ≈ factor^T factor`. A Gram matrix that is singular to rounding error is shifted,
 * or, with `skip`, its dependent columns get a pivot of zero.
 * `verdict` gets the shift, the squared norm of the scaled inverse, and each column's scaled squared pivot.
 */
export function factorGram(
  args: { gram: Matrix; factor: Matrix; inverse: Matrix; verdict: Matrix; skip: boolean },
  _: Piece,
  bench: Workbench,
): void {
  const { gram, factor, inverse } = args;
  const size = gram.rows;
  const verdict = args.verdict.data.subarray(args.verdict.offset);
  const lengths = diagonalOf(gram).map((square) => (square > 1e-290 ? Math.sqrt(square) : 0));
  const inverseLengths = lengths.map((length) => (length > 0 ? 1 / length : 0));
  const ones = new Float64Array(size).fill(1);
  let shift = 0;
  for (; shift < 1; shift = shift === 0 ? LEAST_PIVOT : 100 * shift) {
    bench.kernels.combine(factor, 1, gram, 0);
    scaleUpper(factor, inverseLengths, inverseLengths);
    for (let at = 0; at < size; at++) factor.data[factor.offset + at * (factor.stride + 1)] += shift;
    if (choleskyWithInverse(factor, inverse, { least: shift / 2 || LEAST_PIVOT, skip: args.skip }, bench.kernels))
      break;
  }
  for (const [at, pivot] of diagonalOf(factor).entries())
    if (pivot > SKIPPED / 2) fillZero(rowRange(factor, at, at + 1));
  verdict[0] = shift;
  verdict[1] = bench.kernels.dot(inverse, inverse);
  verdict.set(
    diagonalOf(factor).map((pivot) => pivot * pivot),
    2,
  );
  scaleUpper(factor, ones, lengths);
  scaleUpper(inverse, inverseLengths, ones);
}

/** The inverse of a reduced matrix, or the identity where it has none. */
export function invert(
  args: { out: Matrix; matrix: Matrix; symmetric: boolean },
  _: Piece,
  { kernels }: Workbench,
): void {
  const { out, matrix, symmetric } = args;
  const size = matrix.rows;
  let inverse = matrixOf(size, size);
  if (symmetric) {
    const root = matrixOf(size, size);
    if (choleskyWithInverse(compactCopy(matrix, kernels), root, { least: 0 }, kernels))
      kernels.multiply(inverse, root, root, 1, TRANSPOSE_B);
  } else {
    inverse = matrixOf(size, size, invertDense(compactCopy(matrix, kernels).data, size));
  }
  kernels.combine(out, 1, kernels.dot(inverse, inverse) > 0 ? inverse : identityMatrix(size), 0);
}

/** The eigenvectors of a symmetric matrix as the columns of `vectors`, by descending eigenvalue. */
export function eigenvectors(
  args: { matrix: Matrix; vectors: Matrix; values: Matrix },
  _: Piece,
  bench: Workbench,
): void {
  const { kernels } = bench;
  const size = args.matrix.rows;
  const { values, vectors } = symmetricEigen(finiteOrZero(compactCopy(args.matrix, kernels), kernels), size, bench);
  kernels.transpose(args.vectors, matrixOf(size, size, vectors));
  args.values.data.set(values, args.values.offset);
}

/** The leading left singular vectors of a square matrix, as the columns of `vectors`. */
export function leftSingularVectors(
  { matrix, vectors }: { matrix: Matrix; vectors: Matrix },
  _: Piece,
  { kernels }: Workbench,
): void {
  const size = matrix.rows;
  const { left } = svd(finiteOrZero(compactCopy(matrix, kernels), kernels), size, size);
  kernels.transpose(vectors, matrixOf(vectors.columns, size, left));
}
