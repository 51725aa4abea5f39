// Sparse LU after Gilbert and Peierls (1988), with the symmetric pruning of Eisenstat and Liu (1992).

import { type CsrMatrix, identityCsr, transposeCsr } from "../linalg/csr.js";
import { requireWithinLimit } from "../support/limits.js";
import { invertOrder, negligiblePivotRatio, renumber } from "./elimination.js";
import type { SparseFactors } from "./sparse-factors.js";

/** The diagonal stays the pivot, and so the order keeps its low fill, down to this share of the best candidate. */
const DIAGONAL_THRESHOLD = 0.02;

/** `L D U` with the rows in `order` and pivoting among the columns, or undefined when singular to rounding error. */
export function factorLu(matrix: CsrMatrix, order: Int32Array): SparseFactors | undefined {
  const elimination = new RowElimination(matrix, order);
  for (let step = 0; step < matrix.rows; step++) {
    if (!elimination.eliminate(order[step], step)) return undefined;
  }
  const { lower, upper, columnOrder, stepOf, inversePivots } = elimination;
  return {
    rowOrder: order.slice(),
    columnOrder,
    lowerTransposed: transposeCsr(lower.renumbered(stepOf)),
    // Transposing twice sorts the rows.
    upper: transposeCsr(transposeCsr(upper.renumbered(stepOf))),
    inversePivots,
  };
}

/** A triangular factor that grows by rows, indexed by the matrix's own columns. */
class GrowingRows {
  readonly pointers: Int32Array;
  columns: Int32Array;
  values: Float64Array;

  constructor(size: number, capacity: number) {
    this.pointers = new Int32Array(size + 1);
    this.columns = new Int32Array(capacity);
    this.values = new Float64Array(capacity);
  }

  reserve(needed: number): void {
    if (needed <= this.columns.length) return;
    requireWithinLimit("entries", needed, "The least number of entries in an LU factor");
    const { columns, values } = this;
    this.columns = new Int32Array(2 * needed);
    this.values = new Float64Array(2 * needed);
    this.columns.set(columns);
    this.values.set(values);
  }

  renumbered(stepOf: Int32Array): CsrMatrix {
    const size = stepOf.length;
    const columnIndices = renumber(this.columns, this.pointers[size], stepOf);
    return { rows: size, columns: size, rowPointers: this.pointers, columnIndices, values: this.values };
  }
}

/** Reduces one row at a time by the finished rows of `U`, in time proportional to the arithmetic. */
class RowElimination {
  /** V8 drops a class's compiled code with its last instance. */
  static readonly keptAlive = new RowElimination(identityCsr(0), new Int32Array(0));

  readonly lower: GrowingRows;
  readonly upper: GrowingRows;
  /** Beyond the current step, the column that each later row prefers as its pivot. */
  readonly columnOrder: Int32Array;
  readonly stepOf: Int32Array;
  readonly inversePivots: Float64Array;
  private readonly matrix: CsrMatrix;
  private readonly columnWeights: Float64Array;
  private readonly row: Float64Array;
  private readonly seenAt: Int32Array;
  /** The row's columns that already have a pivot, each after those that it changes. */
  private readonly reached: Int32Array;
  private reachedCount = 0;
  /** The row's other columns. */
  private readonly candidates: Int32Array;
  private candidateCount = 0;
  /** The search needs a row of `U` only up to here. */
  private readonly searchEnd: Int32Array;
  private readonly isPruned: Uint8Array;
  private readonly path: Int32Array;
  private readonly pathPlace: Int32Array;

  constructor(matrix: CsrMatrix, order: Int32Array) {
    const size = matrix.rows;
    this.matrix = matrix;
    this.lower = new GrowingRows(size, 2 * matrix.rowPointers[size]);
    this.upper = new GrowingRows(size, 2 * matrix.rowPointers[size]);
    this.columnOrder = order.slice();
    this.stepOf = invertOrder(order);
    this.inversePivots = new Float64Array(size);
    this.columnWeights = columnWeights(matrix);
    this.row = new Float64Array(size);
    this.seenAt = new Int32Array(size).fill(-1);
    this.reached = new Int32Array(size);
    this.candidates = new Int32Array(size);
    this.searchEnd = new Int32Array(size);
    this.isPruned = new Uint8Array(size);
    this.path = new Int32Array(size);
    this.pathPlace = new Int32Array(size);
  }

  /** Returns false when the row has no usable pivot. */
  eliminate(matrixRow: number, step: number): boolean {
    const { rowPointers, columnIndices, values } = this.matrix;
    this.reachedCount = 0;
    this.candidateCount = 0;
    for (let at = rowPointers[matrixRow]; at < rowPointers[matrixRow + 1]; at++) {
      this.row[columnIndices[at]] += values[at];
      if (this.visit(columnIndices[at], step)) this.search(columnIndices[at], step);
    }
    const pivotColumn = this.choosePivot(step, this.reduce(step));
    if (pivotColumn < 0) return false;
    this.storeUpperRow(step, pivotColumn);
    for (let at = 0; at < this.reachedCount; at++) {
      const earlier = this.stepOf[this.reached[at]];
      if (this.isPruned[earlier] === 0) this.prune(earlier, step);
    }
    return Number.isFinite(this.inversePivots[step]);
  }

  /** Notes that the row has this column. Returns whether the search must go on through it. */
  private visit(column: number, step: number): boolean {
    if (this.seenAt[column] === step) return false;
    this.seenAt[column] = step;
    if (this.stepOf[column] < step) return true;
    this.candidates[this.candidateCount++] = column;
    return false;
  }

  private search(root: number, step: number): void {
    const { path, pathPlace, stepOf, searchEnd } = this;
    const { pointers, columns } = this.upper;
    path[0] = root;
    pathPlace[0] = pointers[stepOf[root]];
    for (let depth = 0; depth >= 0; ) {
      const end = searchEnd[stepOf[path[depth]]];
      let at = pathPlace[depth];
      while (at < end && !this.visit(columns[at], step)) at++;
      if (at < end) {
        pathPlace[depth++] = at + 1;
        path[depth] = columns[at];
        pathPlace[depth] = pointers[stepOf[columns[at]]];
      } else this.reached[this.reachedCount++] = path[depth--];
    }
  }

  /** Clears the reached columns into a row of `L`, and returns the largest weighted entry that it cleared. */
  private reduce(step: number): number {
    const { row, lower, upper } = this;
    let top = lower.pointers[step];
    lower.reserve(top + this.reachedCount);
    let largest = 0;
    for (let at = this.reachedCount - 1; at >= 0; at--) {
      const column = this.reached[at];
      const earlier = this.stepOf[column];
      const value = row[column];
      row[column] = 0;
      largest = Math.max(largest, Math.abs(value) * this.columnWeights[column]);
      lower.columns[top] = column;
      lower.values[top++] = value * this.inversePivots[earlier];
      subtractRow(row, value, upper, earlier);
    }
    lower.pointers[step + 1] = top;
    return largest;
  }

  private choosePivot(step: number, largestCleared: number): number {
    const { row, columnWeights } = this;
    let best = -1;
    let largest = 0;
    for (let at = 0; at < this.candidateCount; at++) {
      const column = this.candidates[at];
      const magnitude = Math.abs(row[column]) * columnWeights[column];
      if (!(magnitude < Infinity)) return -1;
      if (magnitude <= largest) continue;
      largest = magnitude;
      best = column;
    }
    if (!(largest > largestCleared * negligiblePivotRatio(row.length))) return -1;
    const diagonal = this.columnOrder[step];
    return Math.abs(row[diagonal]) * columnWeights[diagonal] > DIAGONAL_THRESHOLD * largest ? diagonal : best;
  }

  private storeUpperRow(step: number, pivotColumn: number): void {
    const { row, upper, columnOrder, stepOf } = this;
    const displaced = columnOrder[step];
    columnOrder[stepOf[pivotColumn]] = displaced;
    stepOf[displaced] = stepOf[pivotColumn];
    columnOrder[step] = pivotColumn;
    stepOf[pivotColumn] = step;
    const inverse = 1 / row[pivotColumn];
    this.inversePivots[step] = inverse;
    let top = upper.pointers[step];
    upper.reserve(top + this.candidateCount);
    for (let at = 0; at < this.candidateCount; at++) {
      const column = this.candidates[at];
      if (column !== pivotColumn) {
        upper.columns[top] = column;
        upper.values[top++] = row[column] * inverse;
      }
      row[column] = 0;
    }
    upper.pointers[step + 1] = top;
    this.searchEnd[step] = top;
  }

  /** If the earlier row holds the new pivot column, a search finds its unpivoted columns through the new row. */
  private prune(earlier: number, step: number): void {
    const { pointers, columns, values } = this.upper;
    const pivotColumn = this.columnOrder[step];
    const end = pointers[earlier + 1];
    let found = pointers[earlier];
    while (found < end && columns[found] !== pivotColumn) found++;
    if (found === end) return;
    let kept = pointers[earlier];
    for (let at = kept; at < end; at++) {
      const column = columns[at];
      if (this.stepOf[column] > step) continue;
      const value = values[at];
      columns[at] = columns[kept];
      values[at] = values[kept];
      columns[kept] = column;
      values[kept++] = value;
    }
    this.searchEnd[earlier] = kept;
    this.isPruned[earlier] = 1;
  }
}

function subtractRow(
  row: Float64Array,
  multiple: number,
  { pointers, columns, values }: GrowingRows,
  step: number,
): void {
  for (let at = pointers[step], end = pointers[step + 1]; at < end; at++) row[columns[at]] -= multiple * values[at];
}

/** Scales that bring the columns to one size, so that the units of the unknowns do not choose the pivots. */
function columnWeights({ rows, rowPointers, columnIndices, values }: CsrMatrix): Float64Array {
  const largest = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const end = rowPointers[row + 1];
    let rowLargest = Number.MIN_VALUE;
    for (let at = rowPointers[row]; at < end; at++) rowLargest = Math.max(rowLargest, Math.abs(values[at]));
    for (let at = rowPointers[row]; at < end; at++) {
      largest[columnIndices[at]] = Math.max(largest[columnIndices[at]], Math.abs(values[at]) / rowLargest);
    }
  }
  // An empty column gets an infinite weight, which no pivot passes.
  return largest.map((value) => 1 / value);
}
