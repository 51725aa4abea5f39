import { type CsrMatrix, transposeCsr } from "./csr.js";

/** `sum_i weights[i] matrices[i]`, with sorted rows, on the union of the patterns whatever the weights are. */
export function weightedSum(matrices: readonly CsrMatrix[], weights: readonly number[]): CsrMatrix {
  const { rows, columns } = matrices[0];
  const rowPointers = new Int32Array(rows + 1);
  const capacity = matrices.reduce((sum, matrix) => sum + matrix.rowPointers[rows], 0);
  const columnIndices = new Int32Array(capacity);
  const values = new Float64Array(capacity);
  const sums = new Float64Array(columns);
  const lastRow = new Int32Array(columns).fill(-1);
  let count = 0;
  for (let row = 0; row < rows; row++) {
    for (let term = 0; term < matrices.length; term++) {
      const matrix = matrices[term];
      for (let at = matrix.rowPointers[row]; at < matrix.rowPointers[row + 1]; at++) {
        const column = matrix.columnIndices[at];
        if (lastRow[column] !== row) {
          lastRow[column] = row;
          sums[column] = 0;
          insertSorted(columnIndices, rowPointers[row], count++, column);
        }
        sums[column] += weights[term] * matrix.values[at];
      }
    }
    for (let at = rowPointers[row]; at < count; at++) values[at] = sums[columnIndices[at]];
    rowPointers[row + 1] = count;
  }
  return {
    rows,
    columns,
    rowPointers,
    columnIndices: columnIndices.subarray(0, count),
    values: values.subarray(0, count),
  };
}

/** A copy in unshared arrays of the same kinds as `weightedSum` gives. */
export function scaledCsr({ rows, columns, rowPointers, columnIndices, values }: CsrMatrix, scale: number): CsrMatrix {
  const scaled = scale === 1 ? values.slice() : values.map((value) => scale * value);
  return { rows, columns, rowPointers: rowPointers.slice(), columnIndices: columnIndices.slice(), values: scaled };
}

/** The complex matrix `real + i imaginary`, on one pattern, with each entry as a block `[a -b; b a]`. */
export function realForm(
  { rows, columns, rowPointers, columnIndices, values }: CsrMatrix,
  imaginary: Float64Array,
): CsrMatrix {
  const entries = 4 * rowPointers[rows];
  const form = {
    rows: 2 * rows,
    columns: 2 * columns,
    rowPointers: new Int32Array(2 * rows + 1),
    columnIndices: new Int32Array(entries),
    values: new Float64Array(entries),
  };
  for (let row = 0, to = 0; row < form.rows; row++) {
    for (let at = rowPointers[row >> 1]; at < rowPointers[(row >> 1) + 1]; at++, to += 2) {
      form.columnIndices[to] = 2 * columnIndices[at];
      form.columnIndices[to + 1] = 2 * columnIndices[at] + 1;
      form.values[to] = row & 1 ? imaginary[at] : values[at];
      form.values[to + 1] = row & 1 ? values[at] : -imaginary[at];
    }
    form.rowPointers[row + 1] = to;
  }
  return form;
}

function insertSorted(list: Int32Array, start: number, end: number, value: number): void {
  let at = end;
  for (; at > start && list[at - 1] > value; at--) list[at] = list[at - 1];
  list[at] = value;
}

/** The same matrix, with a zero stored wherever an entry has no mirror image. */
export function withSymmetricPattern(matrix: CsrMatrix): CsrMatrix {
  return weightedSum([matrix, transposeCsr(matrix)], [1, 0]);
}

/** Whether every entry of `inner` is stored in `outer` too. Both have sorted rows. */
export function fitsPattern(inner: CsrMatrix, outer: CsrMatrix): boolean {
  for (let row = 0; row < inner.rows; row++) {
    let place = outer.rowPointers[row];
    const last = outer.rowPointers[row + 1];
    for (let at = inner.rowPointers[row], end = inner.rowPointers[row + 1]; at < end; at++, place++) {
      while (place < last && outer.columnIndices[place] < inner.columnIndices[at]) place++;
      if (place >= last || outer.columnIndices[place] !== inner.columnIndices[at]) return false;
    }
  }
  return true;
}
