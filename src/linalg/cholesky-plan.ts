import { requireWithinLimit } from "../support/limits.js";
import type { CsrMatrix } from "./csr.js";
import { invertOrder, renumber } from "./elimination.js";

/** A panel of this many columns stays in the first-level cache while it updates another. */
export const PANEL_WIDTH = 48;

/** All that a Cholesky factorisation needs to know of a pattern. It can be sent to another thread. */
export interface CholeskyPlan {
  readonly size: number;
  /** Entries of `L` below the diagonal. */
  readonly entries: number;
  /** Multiplications and additions in one numeric factorisation. */
  readonly flops: number;
  readonly order: Int32Array;
  /** The matrix's row pointers, and for each of its entries the step at which that column is eliminated. */
  readonly matrixPointers: Int32Array;
  readonly matrixSteps: Int32Array;
  /** The pattern of `L^T`, with sorted rows. */
  readonly rowPointers: Int32Array;
  readonly columnIndices: Int32Array;
  /** Where each panel starts, then `size`. The columns of a panel share one pattern below it. */
  readonly panelStarts: Int32Array;
}

/** Finds the pattern of the factor of a symmetric matrix, stored in full. The values are not read. */
export function analyseCholesky(matrix: Omit<CsrMatrix, "values">, order: Int32Array): CholeskyPlan {
  const size = matrix.rows;
  const matrixPointers = matrix.rowPointers.slice();
  const matrixSteps = renumber(matrix.columnIndices, matrixPointers[size], invertOrder(order));
  const patterns = new ColumnPatterns(size, matrixSteps);
  const rowPointers = new Int32Array(size + 1);
  const panelStarts = new Int32Array(size + 1);
  let panels = 0;
  let flops = 0;
  for (let column = 0; column < size; column++) {
    const continues = patterns.add(column, matrixPointers[order[column]], matrixPointers[order[column] + 1]);
    const count = patterns.end[column] - patterns.start[column];
    // These rows will form a clique, so a hopeless factor is known long before it is counted out.
    const certain = rowPointers[column] + (count * (count + 1)) / 2;
    requireWithinLimit("entries", certain, "The least number of entries in the Cholesky factor");
    if (!continues || column - panelStarts[panels - 1] === PANEL_WIDTH) panelStarts[panels++] = column;
    rowPointers[column + 1] = rowPointers[column] + count;
    flops += count * (count + 2);
  }
  panelStarts[panels] = size;
  const entries = rowPointers[size];
  const columnIndices = new Int32Array(entries);
  for (let column = 0; column < size; column++) patterns.copy(column, columnIndices, rowPointers[column]);
  return {
    size,
    entries,
    flops,
    order: order.slice(),
    matrixPointers,
    matrixSteps,
    rowPointers,
    columnIndices,
    panelStarts: panelStarts.slice(0, panels + 1),
  };
}

/** A column's pattern unites the matrix's with those of its children, the columns whose first row it is. */
class ColumnPatterns {
  readonly start: Int32Array;
  readonly end: Int32Array;
  private rows: Int32Array;
  private readonly matrixSteps: Int32Array;
  private readonly firstChild: Int32Array;
  private readonly nextSibling: Int32Array;
  /** Equal to `mark` for the rows of the newest pattern. */
  private readonly marks: Int32Array;
  private mark = 0;
  private top = 0;

  constructor(size: number, matrixSteps: Int32Array) {
    this.start = new Int32Array(size);
    this.end = new Int32Array(size);
    this.rows = new Int32Array(matrixSteps.length + size);
    this.matrixSteps = matrixSteps;
    this.firstChild = new Int32Array(size).fill(-1);
    this.nextSibling = new Int32Array(size);
    this.marks = new Int32Array(size);
  }

  /** Takes the matrix's entries `from` to `to`. Returns whether the pattern is the previous one less its first row. */
  add(column: number, from: number, to: number): boolean {
    const { start, end, firstChild, nextSibling } = this;
    if (this.top + start.length > this.rows.length) this.grow();
    const followsChild = column > 0 && firstChild[column] === column - 1;
    const before = this.top;
    if (!followsChild) this.mark++;
    this.gather(this.matrixSteps, from, to, column);
    for (let child = followsChild ? nextSibling[column - 1] : firstChild[column]; child >= 0; ) {
      this.gather(this.rows, start[child], end[child], column);
      child = nextSibling[child];
    }
    const continues = followsChild && this.top === before;
    if (continues) start[column] = start[column - 1] + 1;
    else {
      if (followsChild) this.append(start[column - 1] + 1, before);
      start[column] = before;
      sortRange(this.rows, before, this.top);
    }
    end[column] = this.top;
    if (start[column] < this.top) {
      const parent = this.rows[start[column]];
      nextSibling[column] = firstChild[parent];
      firstChild[parent] = column;
    }
    return continues;
  }

  copy(column: number, target: Int32Array, offset: number): void {
    const { rows } = this;
    for (let at = this.start[column], end = this.end[column], to = offset; at < end; at++) target[to++] = rows[at];
  }

  private gather(source: Int32Array, from: number, to: number, column: number): void {
    const { rows, marks, mark } = this;
    for (let at = from; at < to; at++) {
      const row = source[at];
      if (row <= column || marks[row] === mark) continue;
      marks[row] = mark;
      rows[this.top++] = row;
    }
  }

  private append(from: number, to: number): void {
    this.rows.copyWithin(this.top, from, to);
    this.top += to - from;
  }

  private grow(): void {
    const rows = new Int32Array(2 * this.rows.length);
    rows.set(this.rows);
    this.rows = rows;
  }
}

function sortRange(rows: Int32Array, from: number, to: number): void {
  if (to - from > 1) rows.subarray(from, to).sort();
}
