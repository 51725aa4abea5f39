import type { Matrix, SparseTerms } from "../kernels/kernels.js";
import { columnRange, pickRows, rowRange } from "../kernels/matrix.js";
import { inRuns, lowerBound, type Span, type WorkerContext } from "../runtime/task.js";

/** Sparse products are made for this many rows and about this many columns at a time, to stay in the cache. */
const RUN_ROWS = 288;
const RUN_COLUMNS = 256;

/** Consecutive terms of one side, stored on one symmetric pattern without its empty rows. */
export interface TermGroup {
  readonly firstTerm: number;
  /** The rows that are not empty; left out when none is. */
  readonly rows?: Int32Array;
  readonly pointers: Int32Array;
  readonly indices: Int32Array;
  /** Each entry's column as a position in `rows`. */
  readonly positions: Int32Array;
  /** A row per entry and a column per term. */
  readonly values: Matrix;
  readonly transposedValues: Matrix;
}

/** All the matrices of one side. */
export interface SideMatrices {
  readonly groups: readonly TermGroup[];
  /** For each row, and for the end, how many nonempty rows of all terms come before it. */
  readonly workBefore: Float64Array;
}

/** How many of the group's rows lie before `row`. */
export function positionOf(group: TermGroup, row: number): number {
  return group.rows ? lowerBound(group.rows, row) : row;
}

export function positionsIn(group: TermGroup, { from, to }: Span): Span {
  return { from: positionOf(group, from), to: positionOf(group, to) };
}

/** The rows of `matrix` that match the group's rows at positions `from` to `to`. */
export function groupRows(group: TermGroup, matrix: Matrix, from: number, to: number): Matrix {
  return group.rows ? pickRows(matrix, group.rows.subarray(from, to)) : rowRange(matrix, from, to);
}

/** Positions `from` to `to` of `count` terms, starting with the side's term number `term`. */
export function groupSlice(
  group: TermGroup,
  { from, to }: Span,
  term: number,
  count: number,
  values: Matrix = group.values,
): SparseTerms {
  return {
    pointers: group.pointers.subarray(from, to + 1),
    indices: group.indices,
    values: columnRange(values, term - group.firstTerm, term - group.firstTerm + count),
  };
}

export interface Products {
  readonly terms: Span;
  readonly x: Matrix;
  readonly termsAtOnce: number;
  readonly transposed: boolean;
  readonly work: (products: Matrix, group: TermGroup, from: number, to: number, term: number) => void;
}

/** Calls `work` with the products of `x` and a few of the group's terms, for a run of its rows at a time. */
export function forEachProduct(group: TermGroup, positions: Span, products: Products, worker: WorkerContext): void {
  const { terms, x, termsAtOnce, transposed, work } = products;
  const firstTerm = Math.max(terms.from, group.firstTerm);
  const endTerm = Math.min(terms.to, group.firstTerm + group.values.columns);
  if (firstTerm >= endTerm) return;
  const width = Math.min(termsAtOnce, endTerm - firstTerm) * x.columns;
  const values = transposed ? group.transposedValues : group.values;
  inRuns(positions, width <= 48 ? 4 * RUN_ROWS : RUN_ROWS, (from, to) => {
    for (let term = firstTerm; term < endTerm; term += termsAtOnce) {
      const count = Math.min(termsAtOnce, endTerm - term);
      const out = worker.scratch(to - from, count * x.columns, x);
      worker.kernels.sparseMultiply(out, groupSlice(group, { from, to }, term, count, values), x);
      work(out, group, from, to, term);
    }
  });
}

export function termsPerRun(x: Matrix): number {
  return Math.max(1, Math.round(RUN_COLUMNS / x.columns));
}
