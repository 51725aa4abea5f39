import { InputError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import { requireDimension, requireFinite, requireIndices, requireNumberList, showValue } from "./array-check.js";
import type { CsrMatrix } from "./csr-matrix.js";

/** Checks sizes, limits and array lengths in constant time. The arrays may be plain ones. */
export function requireCsrShape(matrix: unknown, name: string): CsrMatrix {
  if (typeof matrix !== "object" || matrix === null || !("rowPointers" in matrix)) {
    throw new InputError(
      `${name} must be a CSR matrix {rows, columns, rowPointers, columnIndices, values}; ` +
        "csrFromTriplets, csrFromCsc and csrFromDense make one",
    );
  }
  const fields = matrix as Record<keyof CsrMatrix, unknown>;
  const rows = requireDimension(fields.rows, `${name}: the number of rows`);
  requireDimension(fields.columns, `${name}: the number of columns`);
  const pointers = requireNumberList(fields.rowPointers, `${name}: rowPointers`);
  const indices = requireNumberList(fields.columnIndices, `${name}: columnIndices`);
  const values = requireNumberList(fields.values, `${name}: values`);
  requireWithinLimit("entries", values.length, `${name}: the number of entries`);
  if (pointers.length !== rows + 1) {
    throw new InputError(`${name}: ${rows} rows need ${rows + 1} rowPointers, not ${pointers.length}`);
  }
  if (indices.length !== values.length) {
    throw new InputError(`${name} has ${indices.length} columnIndices but ${values.length} values`);
  }
  if (pointers[rows] !== values.length) {
    throw new InputError(
      `${name}: rowPointers end at ${showValue(pointers[rows])}, but there are ${values.length} values`,
    );
  }
  return matrix as CsrMatrix;
}

/**
 * Refuses what a copy into typed arrays would change in silence: a fractional or huge index, a value that is text.
 * It costs nothing when the arrays already have their proper types.
 */
export function requireExactCopy({ columns, rowPointers, columnIndices, values }: CsrMatrix, name: string): void {
  if (!(rowPointers instanceof Int32Array)) requireIndices(rowPointers, values.length + 1, `${name}: rowPointers`);
  if (!(columnIndices instanceof Int32Array)) requireIndices(columnIndices, columns, `${name}: columnIndices`);
  if (!ArrayBuffer.isView(values)) requireFinite(values, `${name}: values`);
}

/** A copy with typed arrays, sorted rows and no duplicates. */
export function checkedCsrCopy(matrix: CsrMatrix, name: string): CsrMatrix {
  const { rows, columns, ...arrays } = requireCsrShape(matrix, name);
  requireExactCopy(matrix, name);
  const rowPointers = new Int32Array(arrays.rowPointers);
  const columnIndices = new Int32Array(arrays.columnIndices);
  const values = new Float64Array(arrays.values);
  const count = canonicaliseCsr({ rows, columns, rowPointers, columnIndices, values }, name);
  return {
    rows,
    columns,
    rowPointers,
    columnIndices: columnIndices.subarray(0, count),
    values: values.subarray(0, count),
  };
}

/** Checks every entry, sorts each row and sums its duplicates, in place. Returns the number of entries left. */
export function canonicaliseCsr(matrix: CsrMatrix, name: string): number {
  const { rows, rowPointers } = matrix;
  if (rowPointers[0] !== 0) throw new InputError(`${name}: rowPointers must start at 0, not ${rowPointers[0]}`);
  const capacity = Math.min(matrix.values.length, matrix.columnIndices.length);
  let kept = 0;
  for (let row = 0, start = 0; row < rows; row++) {
    const end = rowPointers[row + 1];
    if (!(end >= start && end <= capacity)) {
      throw new InputError(`${name}: rowPointers give row ${row} the entries from ${start} to ${end}, of ${capacity}`);
    }
    const ascending = checkRow(matrix, row, start, end, name);
    if (!ascending) sortRow(matrix, start, end);
    kept = ascending && kept === start ? end : mergeRow(matrix, row, start, end, kept, name);
    rowPointers[row + 1] = kept;
    start = end;
  }
  return kept;
}

/** Returns whether the row's columns strictly ascend. */
function checkRow(matrix: CsrMatrix, row: number, start: number, end: number, name: string): boolean {
  const { columns, columnIndices, values } = matrix;
  let ascending = true;
  for (let at = start, previous = -1; at < end; at++) {
    const column = columnIndices[at];
    if (!(column >= 0 && column < columns)) {
      throw new InputError(`${name}: row ${row} has the column index ${column}, outside 0 to ${columns - 1}`);
    }
    if (!Number.isFinite(values[at])) throw new InputError(`${name}: row ${row}, column ${column} is ${values[at]}`);
    if (column <= previous) ascending = false;
    previous = column;
  }
  return ascending;
}

const INSERTION_SORT_LENGTH = 48;

/** Stable, so that duplicates are summed in the order given. */
function sortRow({ columnIndices, values }: CsrMatrix, start: number, end: number): void {
  if (end - start > INSERTION_SORT_LENGTH) {
    const oldColumns = columnIndices.slice(start, end);
    const oldValues = values.slice(start, end);
    const order = Array.from(oldColumns.keys()).sort((a, b) => oldColumns[a] - oldColumns[b]);
    for (let at = 0; at < order.length; at++) {
      columnIndices[start + at] = oldColumns[order[at]];
      values[start + at] = oldValues[order[at]];
    }
    return;
  }
  for (let next = start + 1; next < end; next++) {
    const column = columnIndices[next];
    const value = values[next];
    let at = next;
    for (; at > start && columnIndices[at - 1] > column; at--) {
      columnIndices[at] = columnIndices[at - 1];
      values[at] = values[at - 1];
    }
    columnIndices[at] = column;
    values[at] = value;
  }
}

/** Moves a sorted row down to `target`, summing duplicates, and returns its new end. */
function mergeRow(matrix: CsrMatrix, row: number, start: number, end: number, target: number, name: string): number {
  const { columnIndices, values } = matrix;
  let kept = target;
  for (let at = start; at < end; ) {
    const column = columnIndices[at];
    let sum = values[at++];
    while (at < end && columnIndices[at] === column) sum += values[at++];
    if (!Number.isFinite(sum)) {
      throw new InputError(`${name}: the duplicates at row ${row}, column ${column} add up to ${sum}`);
    }
    columnIndices[kept] = column;
    values[kept++] = sum;
  }
  return kept;
}
