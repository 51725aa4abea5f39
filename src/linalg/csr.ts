import type { NdArray } from "ndarray";
import { inHugePages } from "../kernels/huge-pages.js";
import { loadAddon } from "../kernels/native.js";
import { InputError } from "../support/errors.js";
import { LIMITS, requireWithinLimit } from "../support/limits.js";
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

const SHORT_ROW = 16;
/** Fewer triplets are grouped sooner than the native kernels load. */
const MANY_TRIPLETS = 20_000;

/** Sorts each row and sums duplicates. `name` opens any error message. */
export function csrFromTriplets(triplets: Triplets, name = "csrFromTriplets"): CsrMatrix {
  const { matrix, ascends } = groupNatively(triplets) ?? { matrix: groupByRow(triplets, name), ascends: false };
  // Most files list their entries row by row or column by column, and then nothing is left to do.
  if (ascends) return matrix;
  // Transposing twice sorts every row, and sooner than sorting them one by one unless they are short.
  const hasLongRows = matrix.values.length > SHORT_ROW * matrix.rows;
  return withoutDuplicates(hasLongRows ? transposeCsr(transposeCsr(matrix)) : matrix, name);
}

/** Checks the triplets, and keeps their order within each row. */
function groupByRow(triplets: Triplets, name: string): CsrMatrix {
  const { rows, columns, rowIndices, columnIndices, values } = requireEntries(triplets, name);
  requireSameLength(requireNumberList(columnIndices, `${name}: columnIndices`), values, "columnIndices", name);
  requireIndices(columnIndices, columns, `${name}: columnIndices`);
  const rowPointers = bucketPointers(rowIndices, values.length, rows);
  const next = rowPointers.slice(0, rows);
  const [rowColumns, rowValues] = [new Int32Array(values.length), new Float64Array(values.length)];
  for (let at = 0; at < values.length; at++) {
    const target = next[rowIndices[at]]++;
    rowColumns[target] = columnIndices[at];
    rowValues[target] = values[at];
  }
  return { rows, columns, rowPointers, columnIndices: rowColumns, values: rowValues };
}

/** The same in C, for long typed arrays. Undefined for anything else, and for a fault, which `groupByRow` then names. */
function groupNatively(triplets: Triplets): { matrix: CsrMatrix; ascends: boolean } | undefined {
  const { rows, columns, rowIndices, columnIndices, values } = triplets ?? {};
  if (!(values instanceof Float64Array && values.length >= MANY_TRIPLETS && values.length <= LIMITS.entries))
    return undefined;
  const areTyped = [rowIndices, columnIndices].every(
    (list) => list instanceof Int32Array && list.length === values.length,
  );
  const areSizes = [rows, columns].every((size) => Number.isInteger(size) && size >= 0 && size <= LIMITS.dimension);
  const addon = loadAddon();
  if (!(areTyped && areSizes) || addon instanceof Error) return undefined;
  const matrix = emptyCsr(rows, columns, values.length);
  const lists = [matrix.rowPointers, matrix.columnIndices, matrix.values].map(inHugePages);
  const outcome = addon.groupByRow(...lists, rowIndices, columnIndices, values, columns);
  return outcome === 0 ? undefined : { matrix, ascends: outcome === 2 };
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
