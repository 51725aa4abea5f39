import { constantColumn } from "../kernels/matrix.js";
import type { Preparation } from "../kernels/preparation.js";
import { type CsrMatrix, transposeCsr } from "../linalg/csr.js";

export interface Sum {
  matrices: CsrMatrix[];
  weights: number[];
}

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

/** A pattern that holds all the matrices, with any values. Most often it is that of the fullest one. */
export function commonPattern(matrices: readonly CsrMatrix[], preparation: Preparation): CsrMatrix {
  const fullest = matrices.reduce((best, next) => (next.values.length > best.values.length ? next : best));
  if (matrices.every((matrix) => matrix === fullest || fitsPattern(matrix, fullest, preparation))) return fullest;
  return weightedSum(
    matrices,
    matrices.map(() => 0),
  );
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
export function fitsPattern(inner: CsrMatrix, outer: CsrMatrix, preparation: Preparation): boolean {
  const { rowPointers: pointers, columnIndices: indices } = outer;
  const discarded = constantColumn(indices.length, new Float64Array(1));
  return preparation.addEntries(discarded, { pointers, indices }, 0, inner.rows, inner, 0);
}
