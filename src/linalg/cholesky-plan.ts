import { LIMITS, requireWithinLimit } from "../support/limits.js";
import type { CsrMatrix } from "./csr.js";
import { invertOrder } from "./elimination.js";

/** A panel of this many columns stays in the first-level cache while it updates another. */
const PANEL_WIDTH = 48;

/** All that a Cholesky factorisation needs to know of a pattern. It can be sent to another thread. */
export interface CholeskyPlan {
  readonly size: number;
  /** Entries of `L` below the diagonal. */
  readonly entries: number;
  readonly order: Int32Array;
  /** The step at which each row is eliminated. */
  readonly steps: Int32Array;
  /** The matrix's pattern. */
  readonly matrixPointers: Int32Array;
  readonly matrixIndices: Int32Array;
  /** The pattern of `L^T`, with sorted rows. */
  readonly rowPointers: Int32Array;
  readonly columnIndices: Int32Array;
  /** Where each panel starts, then `size`. The columns of a panel share one pattern below it. */
  readonly panelStarts: Int32Array;
}

/** Finds the pattern of the factor of a symmetric matrix, stored in full. The plan shares arrays with the arguments. */
export function analyseCholesky(matrix: Omit<CsrMatrix, "values">, order: Int32Array): CholeskyPlan {
  const size = matrix.rows;
  const { rowPointers: matrixPointers, columnIndices: matrixIndices } = matrix;
  const steps = invertOrder(order);
  const tree = { matrixPointers, matrixIndices, order, steps, parents: new Int32Array(size).fill(-1) };
  const counts = new Int32Array(size);
  const entries = listEntries(tree, counts, new Int32Array(0));
  requireWithinLimit("entries", entries, "The least number of entries in the Cholesky factor");
  const rowPointers = new Int32Array(size + 1);
  const panelStarts = new Int32Array(size + 1);
  const panels = layOut(rowPointers, panelStarts, counts, tree.parents);
  const columnIndices = new Int32Array(entries);
  listEntries(tree, rowPointers.slice(), columnIndices);
  return {
    size,
    entries,
    order,
    steps,
    matrixPointers,
    matrixIndices,
    rowPointers,
    columnIndices,
    panelStarts: panelStarts.slice(0, panels + 1),
  };
}

/** For a matrix that stores its diagonal and nothing else, whose row pointers count from 0 to its size. */
export function diagonalPlan({ rows: size, rowPointers }: Omit<CsrMatrix, "values">): CholeskyPlan {
  const order = rowPointers.subarray(0, size);
  return {
    size,
    entries: 0,
    order,
    steps: order,
    matrixPointers: rowPointers,
    matrixIndices: order,
    rowPointers: new Int32Array(size + 1),
    columnIndices: new Int32Array(0),
    panelStarts: rowPointers,
  };
}

interface Tree extends Pick<CholeskyPlan, "matrixPointers" | "matrixIndices" | "order" | "steps"> {
  /** The first row of each column of `L`, or -1 while there is none. */
  readonly parents: Int32Array;
}

/**
 * A row of `L` has the columns on the paths up the elimination tree from the matrix's entries (Liu, 1990). This writes
 * each entry's row to `rows[next[column]++]`, so with empty `rows` it only counts. It stops once past the limit.
 */
function listEntries(tree: Tree, next: Int32Array, rows: Int32Array): number {
  const { matrixPointers, matrixIndices, order, steps, parents } = tree;
  const reachedBy = new Int32Array(order.length).fill(-1);
  let entries = 0;
  for (let row = 0; row < order.length && entries <= LIMITS.entries; row++) {
    for (let at = matrixPointers[order[row]], end = matrixPointers[order[row] + 1]; at < end; at++) {
      for (let column = steps[matrixIndices[at]]; column < row && reachedBy[column] !== row; column = parents[column]) {
        if (parents[column] < 0) parents[column] = row;
        reachedBy[column] = row;
        rows[next[column]++] = row;
        entries++;
      }
    }
  }
  return entries;
}

/** Fills the first two lists, and returns the number of panels. */
function layOut(rowPointers: Int32Array, panelStarts: Int32Array, counts: Int32Array, parents: Int32Array): number {
  let panels = 0;
  for (let column = 0; column < counts.length; column++) {
    rowPointers[column + 1] = rowPointers[column] + counts[column];
    const continues = column > 0 && parents[column - 1] === column && counts[column - 1] === counts[column] + 1;
    if (!continues || column - panelStarts[panels - 1] === PANEL_WIDTH) panelStarts[panels++] = column;
  }
  panelStarts[panels] = counts.length;
  return panels;
}
