import ndarray from "ndarray";
import { type CsrMatrix, csrFromCsc, csrFromDense, csrFromTriplets } from "../linalg/csr.js";
import { checkedCsrCopy } from "../linalg/csr-check.js";
import { denseMatrix, toDenseMatrix } from "../linalg/dense-matrix.js";
import type { DenseMatrix } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";

// What a file holds, as it holds it. Conversion waits until the sizes of a whole problem are known to agree.

export interface StoredDense {
  readonly kind: "dense";
  readonly shape: readonly number[];
  readonly columnMajor: boolean;
  readonly values: ArrayLike<number>;
}

/** Triplets, counted from 0. */
export interface StoredSparse {
  readonly kind: "sparse";
  readonly shape: readonly number[];
  readonly rowIndices: ArrayLike<number>;
  readonly columnIndices: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

export interface StoredCompressed {
  readonly kind: "csr" | "csc";
  readonly shape: readonly number[];
  readonly pointers: ArrayLike<number>;
  readonly indices: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

export interface StoredCell {
  readonly kind: "cell";
  readonly shape: readonly number[];
  readonly items: readonly Stored[];
}

export interface StoredOther {
  readonly kind: "other";
  /** Completes "K is ...". */
  readonly description: string;
}

/** Named numbers that are saved beside the matrices, such as the format version. */
export type Notes = ReadonlyMap<string, number>;

export type StoredMatrix = (StoredDense | StoredSparse | StoredCompressed) & { readonly notes?: Notes };
export type Stored = StoredMatrix | StoredCell | StoredOther;

export function other(description: string): StoredOther {
  return { kind: "other", description };
}

export function elementCount(shape: readonly number[]): number {
  return shape.includes(0) ? 0 : shape.reduce((product, size) => product * size, 1);
}

export function requireShapeWithinLimits(shape: readonly number[], entries: number, label: string): void {
  for (const size of shape) {
    if (!Number.isInteger(size) || size < 0) throw new InputError(`${label} is damaged: it claims a size of ${size}`);
    requireWithinLimit("dimension", size, `${label}: the number of rows or columns`);
  }
  requireWithinLimit("entries", entries, `${label}: the number of entries`);
}

/** `stored` with exactly two dimensions, or an error that says what it is. A vector becomes one column. */
export function requireMatrix(stored: Stored, label: string): StoredMatrix {
  const refuse = (what: string): never => {
    throw new InputError(`${label} is ${what}, where a real matrix is needed`);
  };
  if (stored.kind === "other") return refuse(stored.description);
  if (stored.kind === "cell") return refuse("a cell array");
  if (stored.shape.length > 2) return refuse(`a ${stored.shape.join(" × ")} array`);
  return { ...stored, shape: [stored.shape[0] ?? 1, stored.shape[1] ?? 1] };
}

function denseView({ shape: [rows, columns], columnMajor, values }: StoredDense): ndarray.NdArray {
  return ndarray(values as number[], [rows, columns], columnMajor ? [1, rows] : [columns, 1]);
}

export function toCsr(matrix: StoredMatrix, label: string): CsrMatrix {
  const [rows, columns] = matrix.shape;
  if (matrix.kind === "dense") return csrFromDense(denseView(matrix), label);
  if (matrix.kind === "sparse") return csrFromTriplets({ ...matrix, rows, columns }, label);
  const { pointers, indices, values } = matrix;
  if (matrix.kind === "csc")
    return csrFromCsc({ rows, columns, columnPointers: pointers, rowIndices: indices, values }, label);
  return checkedCsrCopy({ rows, columns, rowPointers: pointers, columnIndices: indices, values } as CsrMatrix, label);
}

export function toDense(matrix: StoredMatrix, label: string): DenseMatrix {
  if (matrix.kind === "dense") return toDenseMatrix(denseView(matrix), label);
  requireWithinLimit("entries", elementCount(matrix.shape), `${label}: the number of entries when dense`);
  const { rows, columns, rowPointers, columnIndices, values } = toCsr(matrix, label);
  const dense = denseMatrix(rows, columns);
  for (let row = 0; row < rows; row++) {
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) dense.set(row, columnIndices[at], values[at]);
  }
  return dense;
}
