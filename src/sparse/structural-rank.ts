// Finds rows that have entries in fewer columns than there are of them, which makes a matrix singular whatever its values.
import type { CsrMatrix } from "../linalg/csr.js";

export interface Deficiency {
  readonly rows: Int32Array;
  /** One fewer than the rows. */
  readonly columns: Int32Array;
}

/** The search gives up after this many passes over the entries, which only contrived patterns need. */
const MAX_PASSES = 30;

/**
 * For the united pattern of the nonzero entries. Each row in turn is matched with a column, along the shortest path of
 * exchanges; what a failed search has reached is the answer (Hall, 1935).
 */
export function findDeficiency(matrices: readonly CsrMatrix[]): Deficiency | undefined {
  const size = matrices[0].rows;
  const [rowOf, columnOf, reachedFrom, searched] = [0, 1, 2, 3].map(() => new Int32Array(size).fill(-1));
  let visitsLeft = MAX_PASSES * matrices.reduce((sum, { values }) => sum + values.length, size);
  const search = (rows: number[]): number => {
    for (const row of rows) {
      for (const { rowPointers, columnIndices, values } of matrices) {
        for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++, visitsLeft--) {
          const column = columnIndices[at];
          if (values[at] === 0 || searched[column] === rows[0]) continue;
          searched[column] = rows[0];
          reachedFrom[column] = row;
          if (rowOf[column] < 0) return column;
          rows.push(rowOf[column]);
        }
      }
    }
    return -1;
  };
  for (let start = 0; start < size && visitsLeft > 0; start++) {
    const rows = [start];
    let column = search(rows);
    if (column < 0)
      return {
        rows: Int32Array.from(rows).sort(),
        columns: Int32Array.from(rows.slice(1), (row) => columnOf[row]).sort(),
      };
    while (column >= 0) {
      const row = reachedFrom[column];
      rowOf[column] = row;
      [columnOf[row], column] = [column, columnOf[row]];
    }
  }
  return undefined;
}
