// Brings two of several square matrices, stacked in one block, to diagonal or triangular form together.
import { type Kernels, type Matrix, TRANSPOSE_A, TRANSPOSE_B } from "../kernels/kernels.js";
import { columnRange, identityMatrix, matrixOf, rowRange } from "../kernels/matrix.js";
import { choleskyWithInverse } from "../linalg/dense-cholesky.js";
import { invertDense } from "../linalg/dense-lu.js";
import { realSchur } from "../linalg/schur.js";
import { symmetricEigen } from "../linalg/symmetric-eigen.js";
import type { Piece, WorkerContext } from "../runtime/task.js";
import type { Block } from "./block.js";
import { compactCopy, finiteOrZero } from "./small-matrices.js";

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

interface Triangularisation {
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
    const data = invertDense(matrix.data, size, kernels);
    const inverse = data ? matrixOf(size, size, data) : identityMatrix(size);
    return {
      place,
      inverse,
      condition: data ? kernels.dot(matrix, matrix) * kernels.dot(inverse, inverse) : Number.POSITIVE_INFINITY,
    };
  });
  return second.condition < 0.999 * first.condition ? second : first;
}

export const pencilTasks = {
  diagonalisePair(
    args: { reduced: Matrix; second: number; basis: Matrix; diagonals: Matrix },
    _: Piece,
    worker: WorkerContext,
  ): void {
    const { kernels } = worker;
    const { reduced, basis } = args;
    const size = basis.rows;
    const [half, whitened] = [matrixOf(size, size), compactCopy(basis, kernels)];
    let root = matrixOf(size, size);
    if (!choleskyWithInverse(compactCopy(termOf(reduced, 0), kernels), root, { least: 0 }, worker))
      root = identityMatrix(size);
    kernels.multiply(half, termOf(reduced, args.second), root, 1, 0);
    kernels.multiply(whitened, root, half, 1, TRANSPOSE_A);
    const { vectors } = symmetricEigen(finiteOrZero(whitened, kernels), size, worker);
    kernels.multiply(basis, root, matrixOf(size, size, vectors), 1, TRANSPOSE_B);
    kernels.transpose(half, basis);
    fillDiagonals(args.diagonals, reduced, half, basis, kernels);
  },

  scaledTranspose(
    { out, basis, scales }: { out: Matrix; basis: Matrix; scales: number[] },
    _: Piece,
    { kernels }: WorkerContext,
  ): void {
    scales.forEach((scale, at) => {
      const row = rowRange(out, at, at + 1);
      kernels.transpose(row, columnRange(basis, at, at + 1));
      kernels.axpby(row, scale, row, 0);
    });
  },

  triangularisePair(args: Triangularisation, _: Piece, worker: WorkerContext): void {
    const { kernels } = worker;
    const { reduced, pair, forth, back, upper } = args;
    const size = forth.rows;
    const { place, inverse } = betterInverse(args, kernels);
    const other = termOf(reduced, pair[1 - place]);
    const scratch = compactCopy(other, kernels);
    kernels.multiply(scratch, inverse, other, 1, 0);
    const { form, vectors } = realSchur(finiteOrZero(scratch, kernels), size, worker);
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
      kernels.axpby(column, -below / imaginary, column, 0);
      kernels.axpby(row, -imaginary / below, row, 0);
    }
    kernels.multiply(scratch, back, other, 1, 0);
    kernels.multiply(upper, scratch, forth, 1, 0);
    fillDiagonals(args.diagonals, reduced, back, forth, kernels);
  },
};

/** Entry `i` of each row `j` is the `j`-th diagonal entry of matrix `i` in the new bases. */
export type Diagonals = readonly (readonly number[])[];

async function readDiagonals(diagonals: Block): Promise<Diagonals> {
  const { rows, columns } = diagonals;
  const entries = await diagonals.read();
  return Array.from({ length: columns }, (_, column) =>
    Array.from({ length: rows }, (_, term) => entries[term * columns + column] || 0),
  );
}

/** `basis^T C basis` is the identity for the first of the symmetric matrices, and diagonal for matrix `second`. */
export async function diagonalisePair(stacked: Block, second: number): Promise<{ basis: Block; diagonals: Diagonals }> {
  const size = stacked.columns;
  using basis = stacked.like(size, size);
  using diagonals = stacked.like(stacked.rows / size, size);
  const plan = { phase: "precondition", flops: (12 + 2 * diagonals.rows) * size ** 3 } as const;
  stacked.stream.add(pencilTasks.diagonalisePair, { reduced: stacked, second, basis, diagonals }, plan);
  return { diagonals: await readDiagonals(diagonals), basis: basis.move() };
}

/** A new block whose row `j` is column `j` of `basis` times `scales[j]`. */
export function scaledTranspose(basis: Block, scales: readonly number[]): Block {
  const out = basis.like(basis.columns, basis.rows);
  out.stream.add(pencilTasks.scaledTranspose, { out, basis, scales }, { phase: "precondition" });
  return out;
}

/** `back C forth` is the identity for matrix `inverted`, and `upper` for matrix `other`. */
export interface SchurPair extends Disposable {
  readonly inverted: number;
  readonly other: number;
  readonly forth: Block;
  readonly back: Block;
  /** In real Schur form, with blocks `[p q; -q p]`. */
  readonly upper: Block;
  readonly diagonals: Diagonals;
  /** `q` at the first column of each complex pair, else 0. */
  readonly imaginaryParts: Float64Array;
}

export async function triangularisePair(stacked: Block, pair: readonly [number, number]): Promise<SchurPair> {
  const size = stacked.columns;
  using bases = stacked.like(3 * size, size);
  const [forth, back, upper] = [0, 1, 2].map((at) => bases.rowRange(at * size, (at + 1) * size));
  using diagonals = stacked.like(stacked.rows / size, size);
  using notes = stacked.like(1, size + 1);
  const plan = { phase: "precondition", flops: (35 + 2 * diagonals.rows) * size ** 3 } as const;
  const args = { reduced: stacked, pair, forth, back, upper, diagonals, notes };
  stacked.stream.add(pencilTasks.triangularisePair, args, plan);
  const noted = await notes.read();
  const found = { diagonals: await readDiagonals(diagonals), imaginaryParts: noted.subarray(0, size) };
  const kept = bases.move();
  const [inverted, other] = noted[size] === 0 ? pair : pair.toReversed();
  return { ...found, inverted, other, forth, back, upper, [Symbol.dispose]: () => kept[Symbol.dispose]() };
}
