import { portablePreparation } from "../kernels/portable-preparation.js";
import type { Preparation } from "../kernels/preparation.js";
import type { CsrMatrix } from "../linalg/csr.js";
import { LIMITS, requireWithinLimit } from "../support/limits.js";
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
export function analyseCholesky(
  matrix: Omit<CsrMatrix, "values">,
  order: Int32Array,
  preparation: Preparation = portablePreparation,
): CholeskyPlan {
  const size = matrix.rows;
  const { rowPointers: matrixPointers, columnIndices: matrixIndices } = matrix;
  const steps = invertOrder(order);
  const tree = { pointers: matrixPointers, indices: matrixIndices, order, steps, parents: new Int32Array(size) };
  const counts = new Int32Array(size);
  const entries = preparation.listFill(counts, new Int32Array(0), tree, LIMITS.entries);
  requireWithinLimit("entries", entries, "The least number of entries in the Cholesky factor");
  const rowPointers = new Int32Array(size + 1);
  const panelStarts = new Int32Array(size + 1);
  const panels = layOut(rowPointers, panelStarts, counts, tree.parents);
  const columnIndices = new Int32Array(entries);
  preparation.listFill(rowPointers.slice(0, size), columnIndices, tree, entries);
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
