// How the matrices of one side are stored.
import type { Matrix, SparseTerms } from "../kernels.js";
import { columnRange, pickRows, rowRange } from "../matrix.js";
import { lowerBound, type Span } from "../spans.js";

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

interface GroupShape {
  readonly firstTerm: number;
  readonly pointers: { readonly length: number };
  readonly values: { readonly rows: number; readonly columns: number };
}

/** All the matrices of one side. */
export interface SideMatrices {
  readonly groups: readonly TermGroup[];
  /** For each row, and for the end, how many nonempty rows of all terms come before it. */
  readonly workBefore: Float64Array;
}

/** How many of the group's rows lie before `row`. */
function positionOf(group: TermGroup, row: number): number {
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

/** Whether a group's rows are so short that judging one costs little beside its product. */
export function hasSparseRows({ firstTerm, pointers, values }: GroupShape): boolean {
  return firstTerm > 0 && values.columns === 1 && values.rows <= 4 * (pointers.length - 1);
}
