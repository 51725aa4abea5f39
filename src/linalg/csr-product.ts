import { requireWithinLimit } from "../support/limits.js";
import type { CsrMatrix } from "./csr.js";

/** Gustavson's product, with sorted rows. One that fills in past the limit is refused before it is allocated. */
export function multiplyCsr(a: CsrMatrix, b: CsrMatrix): CsrMatrix {
  const { rows } = a;
  const { columns } = b;
  const lastRow = new Int32Array(columns).fill(-1);
  const sums = new Float64Array(columns);
  const found = new Int32Array(columns);
  /** Leaves the row's columns in `found` and its values in `sums`, and gives their number. */
  const gather = (row: number): number => {
    let count = 0;
    for (let at = a.rowPointers[row]; at < a.rowPointers[row + 1]; at++) {
      const middle = a.columnIndices[at];
      const weight = a.values[at];
      for (let next = b.rowPointers[middle], end = b.rowPointers[middle + 1]; next < end; next++) {
        const column = b.columnIndices[next];
        if (lastRow[column] !== row) {
          lastRow[column] = row;
          sums[column] = 0;
          found[count++] = column;
        }
        sums[column] += weight * b.values[next];
      }
    }
    return count;
  };

  requireWithinLimit("formedEntries", leastEntries(a, b), "the least number of entries in this product");
  const rowPointers = new Int32Array(rows + 1);
  for (let row = 0; row < rows; row++) {
    rowPointers[row + 1] = rowPointers[row] + gather(row);
    requireWithinLimit("formedEntries", rowPointers[row + 1], "the entries in the first rows of this product");
  }
  const columnIndices = new Int32Array(rowPointers[rows]);
  const values = new Float64Array(rowPointers[rows]);
  lastRow.fill(-1);
  for (let row = 0; row < rows; row++) {
    columnIndices.set(found.subarray(0, gather(row)).sort(), rowPointers[row]);
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) values[at] = sums[columnIndices[at]];
  }
  return { rows, columns, rowPointers, columnIndices, values };
}

/** Each row of the product is as long as the longest row of `b` that goes into it. */
function leastEntries(a: CsrMatrix, b: CsrMatrix): number {
  let entries = 0;
  for (let row = 0; row < a.rows; row++) {
    let longest = 0;
    for (let at = a.rowPointers[row]; at < a.rowPointers[row + 1]; at++) {
      const middle = a.columnIndices[at];
      longest = Math.max(longest, b.rowPointers[middle + 1] - b.rowPointers[middle]);
    }
    entries += longest;
  }
  return entries;
}
