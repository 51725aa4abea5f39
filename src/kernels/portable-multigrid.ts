// These define what native/smooth.h and native/sparse-product.h must do.
import type { CompressedRows, Matrix, Reals } from "./kernels.js";
import { rowStart } from "./matrix.js";
import type { SparseRows } from "./preparation.js";

export function smooth(out: Matrix, a: CompressedRows, x: Matrix, b: Matrix, weights: Reals, firstRow: number): void {
  const { pointers, indices, values } = a;
  const { data, columns } = x;
  const sums = new Float64Array(columns);
  for (let row = 0; row < out.rows; row++) {
    const [to, given, own] = [rowStart(out, row), rowStart(b, row), rowStart(x, firstRow + row)];
    for (let column = 0; column < columns; column++) sums[column] = b.data[given + column];
    for (let entry = pointers[row]; entry < pointers[row + 1]; entry++) {
      const from = rowStart(x, indices[entry]);
      const value = values[entry];
      for (let column = 0; column < columns; column++) sums[column] -= value * data[from + column];
    }
    for (let column = 0; column < columns; column++)
      out.data[to + column] = weights.length > 0 ? data[own + column] + weights[row] * sums[column] : sums[column];
  }
}

export function multiplySparse(
  out: SparseRows,
  a: SparseRows,
  b: SparseRows,
  columns: number,
  from: number,
  to: number,
): void {
  const counting = out.values.length === 0;
  const lastRow = new Int32Array(columns).fill(-1);
  const places = new Int32Array(columns);
  for (let row = from; row < to; row++) {
    let top = counting ? 0 : out.rowPointers[row];
    for (let at = a.rowPointers[row]; at < a.rowPointers[row + 1]; at++) {
      if (a.values[at] === 0) continue;
      const middle = a.columnIndices[at];
      for (let entry = b.rowPointers[middle]; entry < b.rowPointers[middle + 1]; entry++) {
        const column = b.columnIndices[entry];
        const isNew = lastRow[column] !== row;
        if (isNew) places[column] = top++;
        lastRow[column] = row;
        if (counting) continue;
        out.columnIndices[places[column]] = column;
        out.values[places[column]] = (isNew ? 0 : out.values[places[column]]) + a.values[at] * b.values[entry];
      }
    }
    if (counting) out.rowPointers[row + 1] = top;
  }
}
