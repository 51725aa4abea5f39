// Tasks that decouple the columns of a half-step with two dominant terms. All but `factorSums` are one piece.
import { type Kernels, type Matrix, TRANSPOSE_A, TRANSPOSE_B } from "../../src/kernels/kernels.js";
import { columnRange, identityMatrix, matrixOf, rowRange } from "../../src/kernels/matrix.js";
import { type CholeskyNumbers, type CholeskyPlan, factorCholesky } from "../../src/linalg/cholesky.js";
import type { CsrMatrix } from "../../src/linalg/csr.js";
import { sumOnPattern } from "../../src/linalg/csr-sum.js";
import { choleskyWithInverse } from "../../src/linalg/dense-cholesky.js";
import { invertDense } from "../../src/linalg/dense-inverse.js";
import { realSchur } from "../../src/linalg/schur.js";
import { symmetricEigen } from "../../src/linalg/symmetric-eigen.js";
import type { Piece, Workbench } from "../workbench.js";
import { rangeOf } from "./pieces.js";
import { compactCopy, finiteOrZero } from "./small-helpers.js";

/** A complex pair this near to the real axis, beside its real part, is taken for two real eigenvalues. */
const NEARLY_REAL = 0.3;

function termOf(reduced: Matrix, term: number): Matrix {
  return rowRange(reduced, term * reduced.columns, (term + 1) * reduced.columns);
}

/** Row `i` of `diagonals` becomes the diagonal of `back C_i forth`. */
function fillDiagonals(diagonals: Matrix, reduced: Matrix, back: Matrix, forth: Matrix, kernels: Kernels): void {
  const size = forth.rows;
  const [columns, images] = [matrixOf(size, size), matrixOf(size, size)];
  kernels.transpose(columns, forth);
  for (let term = 0; term < diagonals.rows; term++) {
    kernels.multiply(images, back, termOf(reduced, term), 1, 0);
    for (let at = 0; at < size; at++) {
      diagonals.data[diagonals.offset + term * diagonals.stride + at] = kernels.dot(
        rowRange(images, at, at + 1),
        rowRange(columns, at, at + 1),
      );
    }
  }
}

/** Diagonalises the symmetric terms 0 and `second` together, and gives every term's diagonal in that basis. */
export function diagonalisePair(
  args: { reduced: Matrix; second: number; basis: Matrix; diagonals: Matrix },
  _: Piece,
  bench: Workbench,
): void {
  const { kernels } = bench;
  const { reduced, basis } = args;
  const size = basis.rows;
  const [half, whitened] = [matrixOf(size, size), compactCopy(basis, kernels)];
  let root = matrixOf(size, size);
  if (!choleskyWithInverse(compactCopy(termOf(reduced, 0), kernels), root, { least: 0 }, kernels))
    root = identityMatrix(size);
  kernels.multiply(half, termOf(reduced, args.second), root, 1, 0);
  kernels.multiply(whitened, root, half, 1, TRANSPOSE_A);
  const { vectors } = symmetricEigen(finiteOrZero(whitened, kernels), size, bench);
  kernels.multiply(basis, root, matrixOf(size, size, vectors), 1, TRANSPOSE_B);
  kernels.transpose(half, basis);
  fillDiagonals(args.diagonals, reduced, half, basis, kernels);
}

/** Factors weighted sums of the matrices. Entry `i` of `definite` becomes 1 if that succeeds for `sums[i]`, else 0. */
export function factorSums(
  args: {
    plan: CholeskyPlan;
    matrices: CsrMatrix[];
    sums: { weights: number[]; room: CholeskyNumbers }[];
    definite: Matrix;
  },
  piece: Piece,
  bench: Workbench,
): void {
  const { plan, matrices, sums, definite } = args;
  const pattern = { pointers: plan.matrixPointers, indices: plan.matrixIndices };
  const { length } = pattern.indices;
  const values = bench.scratch(1, length, definite).data.subarray(0, length) as Float64Array;
  const { from, to } = rangeOf(sums.length, piece);
  for (let at = from; at < to; at++) {
    sumOnPattern(values, pattern, { matrices, weights: sums[at].weights }, bench.preparation);
    definite.data[definite.offset + at] = factorCholesky(plan, values, bench.preparation, sums[at].room) ? 1 : 0;
  }
}

/** Row `j` of `out` is column `j` of `basis` times `scales[j]`. */
export function scaledTranspose(
  { out, basis, scales }: { out: Matrix; basis: Matrix; scales: number[] },
  _: Piece,
  { kernels }: Workbench,
): void {
  scales.forEach((scale, at) => {
    const row = rowRange(out, at, at + 1);
    kernels.transpose(row, columnRange(basis, at, at + 1));
    kernels.combine(row, scale, row, 0);
  });
}

export interface Triangularisation {
  reduced: Matrix;
  pair: number[];
  forth: Matrix;
  back: Matrix;
  /** `back C forth` for the other term of the pair; for the inverted one, that is the identity. */
  upper: Matrix;
  diagonals: Matrix;
  /** The imaginary part at the first column of each complex pair, else 0; then which of `pair` was inverted. */
  notes: Matrix;
}

/** The better conditioned of the two terms, by its place in `pair`, and its inverse. */
function betterInverse({ reduced, pair }: Triangularisation, kernels: Kernels): { place: number; inverse: Matrix } {
  const size = reduced.columns;
  const [first, second] = pair.map((term, place) => {
    const matrix = compactCopy(termOf(reduced, term), kernels);
    const data = invertDense(matrix.data, size);
    const inverse = data ? matrixOf(size, size, data) : identityMatrix(size);
    return {
      place,
      inverse,
      spread: data ? kernels.dot(matrix, matrix) * kernels.dot(inverse, inverse) : Number.POSITIVE_INFINITY,
    };
  });
  return second.spread < 0.999 * first.spread ? second : first;
}

/** Brings two nonsymmetric terms to the identity and to real Schur form, with blocks `[p q; -q p]`. */
export function triangularisePair(args: Triangularisation, _: Piece, { kernels }: Workbench): void {
  const { reduced, pair, forth, back, upper } = args;
  const size = forth.rows;
  const { place, inverse } = betterInverse(args, kernels);
  const other = termOf(reduced, pair[1 - place]);
  const scratch = compactCopy(other, kernels);
  kernels.multiply(scratch, inverse, other, 1, 0);
  const { form, vectors } = realSchur(finiteOrZero(scratch, kernels), size);
  kernels.transpose(forth, matrixOf(size, size, vectors));
  kernels.multiply(back, matrixOf(size, size, vectors), inverse, 1, 0);

  const notes = args.notes.data.subarray(args.notes.offset, args.notes.offset + size + 1).fill(0);
  notes[size] = place;
  for (let at = 0; at + 1 < size; at++) {
    const [real, above, below] = [form[at * (size + 1)], form[at * (size + 1) + 1], form[at * (size + 1) + size]];
    const imaginary = Math.sqrt(-above * below);
    if (!(imaginary > NEARLY_REAL * Math.abs(real))) continue;
    notes[at] = imaginary;
    const [column, row] = [columnRange(forth, at + 1, at + 2), rowRange(back, at + 1, at + 2)];
    kernels.combine(column, -below / imaginary, column, 0);
    kernels.combine(row, -imaginary / below, row, 0);
  }
  kernels.multiply(scratch, back, other, 1, 0);
  kernels.multiply(upper, scratch, forth, 1, 0);
  fillDiagonals(args.diagonals, reduced, back, forth, kernels);
}
