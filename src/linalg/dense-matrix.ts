import ndarray, { type NdArray } from "ndarray";
import { InputError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import { BIGINT_ADVICE, isNumberList, requireDimension, requireNumberList, showValue } from "./array-check.js";

/** A row-major matrix over `rowMajorData`, which is not copied; zeros when none is given. */
export function denseMatrix(rows: number, columns: number, rowMajorData?: Float64Array): NdArray<Float64Array> {
  if (rowMajorData !== undefined && rowMajorData.length !== rows * columns) {
    throw new InputError(`A ${rows} × ${columns} matrix has ${rows * columns} entries, not ${rowMajorData.length}`);
  }
  return ndarray(rowMajorData ?? new Float64Array(rows * columns), [rows, columns]);
}

function isNdArray(value: unknown): value is NdArray {
  const { shape, get } = (value ?? {}) as Partial<NdArray>;
  return Array.isArray(shape) && typeof get === "function";
}

function isListOfRows(value: unknown): value is readonly ArrayLike<number>[] {
  return Array.isArray(value) && isNumberList(value[0]);
}

/** An `ndarray` of any strides, a list of rows, or a vector, which is one column. */
export type DenseLike = NdArray | readonly ArrayLike<number>[] | ArrayLike<number>;

/** The rows and columns that `toDenseMatrix` would give, checked against the limits without copying anything. */
export function denseShape(value: unknown, name: string): [rows: number, columns: number] {
  if (!isNdArray(value) && !isNumberList(value)) {
    throw new InputError(`${name} must be an ndarray or an array of numbers, not ${showValue(value)}`);
  }
  const shape = isNdArray(value) ? value.shape : isListOfRows(value) ? [value.length, value[0].length] : [value.length];
  if (shape.length !== 1 && shape.length !== 2) {
    throw new InputError(`${name} must have one or two dimensions, not ${shape.length}`);
  }
  const rows = requireDimension(shape[0], `${name}: the number of rows`);
  const columns = requireDimension(shape[1] ?? 1, `${name}: the number of columns`);
  requireWithinLimit("entries", rows * columns, `${name}: the number of entries`);
  return [rows, columns];
}

function badEntry(name: string, row: number, column: number, value: unknown): InputError {
  const advice = typeof value === "bigint" ? `; ${BIGINT_ADVICE}` : "";
  return new InputError(`${name}: row ${row}, column ${column} is ${showValue(value)}, not a finite number${advice}`);
}

/** A fresh, contiguous, row-major copy of a matrix of any strides. A vector becomes one column. */
export function toDenseMatrix(value: DenseLike, name: string): NdArray<Float64Array> {
  const [rows, columns] = denseShape(value, name);
  return denseMatrix(rows, columns, copyRows(value, name, 0, rows));
}

function allFinite(values: Float64Array): boolean {
  for (let at = 0; at < values.length; at++) if (!Number.isFinite(values[at])) return false;
  return true;
}

/** A row-major copy of the rows from `from` up to `to`, which must be finite. */
export function copyRows(value: DenseLike, name: string, from: number, to: number): Float64Array {
  const [, columns] = denseShape(value, name);
  if (isListOfRows(value)) return copyListedRows(value, name, from, to);
  const { data, stride, offset } = isNdArray(value) ? value : { data: value, stride: [1], offset: 0 };
  const [rowStride, columnStride = 0] = stride;
  if (data instanceof Float64Array && rowStride === columns && columnStride === 1) {
    const whole = data.slice(offset + from * columns, offset + to * columns);
    if (whole.length === (to - from) * columns && allFinite(whole)) return whole;
  }
  // An ndarray may also sit on a store with get and set in place of indices.
  const store = "get" in data ? data : undefined;
  const list = data as ArrayLike<number>;
  const copy = new Float64Array((to - from) * columns);
  for (let row = from, target = 0; row < to; row++) {
    for (let column = 0, at = offset + row * rowStride; column < columns; column++, at += columnStride) {
      const entry = store === undefined ? list[at] : store.get(at);
      if (!Number.isFinite(entry)) throw badEntry(name, row, column, entry);
      copy[target++] = entry;
    }
  }
  return copy;
}

const SLICE_ENTRIES = 2 ** 16;

/** Row-major copies of a few whole rows at a time, each under a millisecond of work. */
export function* rowSlices(
  value: DenseLike,
  name: string,
): Generator<{ from: number; to: number; entries: Float64Array }> {
  const [rows, columns] = denseShape(value, name);
  const step = Math.ceil(SLICE_ENTRIES / Math.max(1, columns));
  for (let from = 0; from < rows; from += step) {
    const to = Math.min(rows, from + step);
    yield { from, to, entries: copyRows(value, name, from, to) };
  }
}

function copyListedRows(rows: readonly ArrayLike<number>[], name: string, from: number, to: number): Float64Array {
  const columns = rows[0].length;
  const copy = new Float64Array((to - from) * columns);
  for (let row = from; row < to; row++) {
    const entries = requireNumberList(rows[row], `${name}: row ${row}`);
    if (entries.length !== columns) {
      throw new InputError(`${name}: row ${row} has ${entries.length} entries, but row 0 has ${columns}`);
    }
    for (let column = 0; column < columns; column++) {
      if (!Number.isFinite(entries[column])) throw badEntry(name, row, column, entries[column]);
    }
    copy.set(entries, (row - from) * columns);
  }
  return copy;
}

/** Copies a list of rows of one length. */
export function denseFromRows(rows: readonly ArrayLike<number>[], name: string): NdArray<Float64Array> {
  if (rows.length === 0) return denseMatrix(0, 0);
  requireNumberList(rows[0], `${name}: row 0`);
  return toDenseMatrix(rows, name);
}
