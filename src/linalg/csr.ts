import type { NdArray } from "ndarray";
import { InputError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import { requireDimension, requireFinite, requireIndices, requireNumberList } from "./array-check.js";
import { canonicaliseCsr } from "./csr-check.js";
import type { CsrMatrix } from "./csr-matrix.js";
import { denseFromRows, toDenseMatrix } from "./dense-matrix.js";

export type { CsrMatrix };

/** Entry `k` is `values[k]` at (`rowIndices[k]`, `columnIndices[k]`), counted from 0, in any order. */
export interface Triplets {
  readonly rows: number;
  readonly columns: number;
  readonly rowIndices: ArrayLike<number>;
  readonly columnIndices: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

/** A sparse matrix in compressed sparse columns, counted from 0. */
export interface CscMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly columnPointers: ArrayLike<number>;
  readonly rowIndices: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

/** Sorts each row and sums duplicates, in linear time. `name` opens any error message. */
export function csrFromTriplets(triplets: Triplets, name = "csrFromTriplets"): CsrMatrix {
  const { rows, columns, rowIndices, columnIndices, values } = requireEntries(triplets, name);
  requireSameLength(requireNumberList(columnIndices, `${name}: columnIndices`), values, "columnIndices", name);
  requireIndices(columnIndices, columns, `${name}: columnIndices`);
  const columnPointers = bucketPointers(columnIndices, values.length, columns);
  const next = columnPointers.slice(0, columns);
  const sortedRows = new Int32Array(values.length);
  const sortedValues = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) {
    const target = next[columnIndices[at]]++;
    sortedRows[target] = rowIndices[at];
    sortedValues[target] = values[at];
  }
  return withoutDuplicates(
    regroupByRow({ rows, columns, columnPointers, rowIndices: sortedRows, values: sortedValues }),
    name,
  );
}

/** Sorts each row and sums duplicates, in linear time. `name` opens any error message. */
export function csrFromCsc(matrix: CscMatrix, name = "csrFromCsc"): CsrMatrix {
  const { columns, columnPointers, values } = requireEntries(matrix, name);
  requireNumberList(columnPointers, `${name}: columnPointers`);
  if (columnPointers.length !== columns + 1) {
    throw new InputError(
      `${name}: ${columns} columns need ${columns + 1} columnPointers, not ${columnPointers.length}`,
    );
  }
  requireIndices(columnPointers, values.length + 1, `${name}: columnPointers`);
  if (columnPointers[0] !== 0 || columnPointers[columns] !== values.length) {
    throw new InputError(`${name}: columnPointers must run from 0 to the number of values, ${values.length}`);
  }
  for (let column = 0; column < columns; column++) {
    if (columnPointers[column + 1] < columnPointers[column]) {
      throw new InputError(`${name}: columnPointers fall at column ${column}`);
    }
  }
  return withoutDuplicates(regroupByRow(matrix), name);
}

/** Keeps the nonzero entries of an `ndarray` or of a list of rows. `name` opens any error message. */
export function csrFromDense(matrix: NdArray | readonly ArrayLike<number>[], name = "csrFromDense"): CsrMatrix {
  const { data, shape } = Array.isArray(matrix) ? denseFromRows(matrix, name) : toDenseMatrix(matrix as NdArray, name);
  const [rows, columns] = shape;
  let count = 0;
  for (let at = 0; at < data.length; at++) if (data[at] !== 0) count++;
  const result = emptyCsr(rows, columns, count);
  for (let row = 0, kept = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      if (data[row * columns + column] === 0) continue;
      result.columnIndices[kept] = column;
      result.values[kept++] = data[row * columns + column];
    }
    result.rowPointers[row + 1] = kept;
  }
  return result;
}

/** The rows of the result are sorted, whether or not those of `matrix` are. */
export function transposeCsr({ rows, columns, rowPointers, columnIndices, values }: CsrMatrix): CsrMatrix {
  return regroupByRow({ rows: columns, columns: rows, columnPointers: rowPointers, rowIndices: columnIndices, values });
}

export function identityCsr(size: number): CsrMatrix {
  const identity = emptyCsr(requireDimension(size, "The size of an identity matrix"), size, size);
  identity.values.fill(1);
  for (let row = 0; row < size; row++) {
    identity.columnIndices[row] = row;
    identity.rowPointers[row + 1] = row + 1;
  }
  return identity;
}

function emptyCsr(rows: number, columns: number, entries: number): CsrMatrix {
  const rowPointers = new Int32Array(rows + 1);
  return { rows, columns, rowPointers, columnIndices: new Int32Array(entries), values: new Float64Array(entries) };
}

/** Checks what triplets and CSC have in common. */
function requireEntries<Matrix extends Triplets | CscMatrix>(matrix: Matrix, name: string): Matrix {
  if (typeof matrix !== "object" || matrix === null) {
    throw new InputError(`${name} takes an object with rows, columns, indices and values`);
  }
  requireDimension(matrix.rows, `${name}: the number of rows`);
  requireDimension(matrix.columns, `${name}: the number of columns`);
  const values = requireNumberList(matrix.values, `${name}: values`);
  requireWithinLimit("entries", values.length, `${name}: the number of entries`);
  requireSameLength(requireNumberList(matrix.rowIndices, `${name}: rowIndices`), values, "rowIndices", name);
  requireIndices(matrix.rowIndices, matrix.rows, `${name}: rowIndices`);
  requireFinite(values, `${name}: values`);
  return matrix;
}

function requireSameLength(indices: ArrayLike<number>, values: ArrayLike<number>, field: string, name: string): void {
  if (indices.length !== values.length) {
    throw new InputError(`${name}: there are ${indices.length} ${field} but ${values.length} values`);
  }
}

/** Where each bucket starts once the first `count` keys are sorted. */
export function bucketPointers(keys: ArrayLike<number>, count: number, buckets: number): Int32Array {
  const pointers = new Int32Array(buckets + 1);
  for (let at = 0; at < count; at++) pointers[keys[at] + 1]++;
  for (let bucket = 0; bucket < buckets; bucket++) pointers[bucket + 1] += pointers[bucket];
  return pointers;
}

function regroupByRow({ rows, columns, columnPointers, rowIndices, values }: CscMatrix): CsrMatrix {
  const count = columnPointers[columns];
  const rowPointers = bucketPointers(rowIndices, count, rows);
  const next = rowPointers.slice(0, rows);
  const columnIndices = new Int32Array(count);
  const rowValues = new Float64Array(count);
  for (let column = 0; column < columns; column++) {
    for (let at = columnPointers[column], end = columnPointers[column + 1]; at < end; at++) {
      const target = next[rowIndices[at]]++;
      columnIndices[target] = column;
      rowValues[target] = values[at];
    }
  }
  return { rows, columns, rowPointers, columnIndices, values: rowValues };
}

function withoutDuplicates(matrix: CsrMatrix, name: string): CsrMatrix {
  const count = canonicaliseCsr(matrix, name);
  if (count === matrix.values.length) return matrix;
  return { ...matrix, columnIndices: matrix.columnIndices.slice(0, count), values: matrix.values.slice(0, count) };
}
