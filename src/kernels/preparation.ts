import type { AssemblyTree } from "./fronts/layout.js";
import type { Kernels, Matrix, Pattern } from "./kernels.js";
import type { MagnitudeLoops } from "./magnitudes.js";
import type { TriangleLoops } from "./triangles.js";

/** A square matrix in CSR form. */
export interface SparseRows {
  readonly rowPointers: Int32Array;
  readonly columnIndices: Int32Array;
  readonly values: Float64Array;
}

/** A pattern with sorted rows. With `rows`, it has only those, and row `rows[i]` is at position `i`. */
export interface RowPattern extends Pattern {
  readonly rows?: Int32Array;
}

/** What `describe` writes, in this order. */
export const MEASURES = [
  /** The largest sum of magnitudes in a row. */
  "norm",
  "trace",
  /** 1 or -1 when the whole diagonal has that sign, else 0. */
  "diagonalSign",
  /** The mean of log2 of the diagonal's nonzero magnitudes. */
  "logDiagonal",
  "filledRows",
  /** 1 when every entry has a stored mirror image, else 0. */
  "symmetricPattern",
  /** 1 when it equals its transpose to the tolerance, else 0. */
  "symmetric",
] as const;

/**
 * The inner loops of what runs only a few times in a solve, and so would be over before V8 had compiled it.
 * All are in double precision.
 */
export interface Preparation extends MagnitudeLoops, TriangleLoops {
  /** The largest magnitude; NaN unless the pointers and indices are in range, the rows ascend and all is finite. */
  largestEntry(matrix: SparseRows): number;
  /** Measures a matrix with sorted rows. `tolerance` is relative to the sums of magnitudes in an entry's two rows. */
  describe(measures: Float64Array, matrix: SparseRows, tolerance: number): void;
  /**
   * Lists the rows that have entries, with their pointers, and returns how many there are. `positions` gets each
   * entry's column as a position in that list, so the pattern must be symmetric.
   */
  listRows(rows: Int32Array, pointers: Int32Array, positions: Int32Array, matrix: SparseRows): number;
  /**
   * Adds `scale source`, at positions `from` to `to`, to the column `out`, which has a row per entry of `pattern`.
   * Returns false at an entry that the pattern lacks.
   */
  addEntries(out: Matrix, pattern: RowPattern, from: number, to: number, source: SparseRows, scale: number): boolean;
  /** Adds `weights[j] |values[e, j]|` to `out[i, 0]`, for each `j` and each `e` from `pointers[i]` to `pointers[i + 1]`. */
  addMagnitudes(out: Matrix, pointers: Int32Array, values: Matrix, weights: Float64Array): void;
  /**
   * Rows `from` to `to` of `a b`, which has `columns` columns. The zeros in `a` are passed over, and a row's entries
   * come in the order in which they are met. When `out` has no values, `out.rowPointers[i + 1]` gets the length of row `i`.
   */
  multiplySparse(out: SparseRows, a: SparseRows, b: SparseRows, columns: number, from: number, to: number): void;
  /**
   * An elimination order with little fill, for a symmetric pattern with sorted rows. Nodes with more than
   * `mostNeighbours` neighbours come last. Nodes from `order.length` on are a halo: they count as neighbours, and are
   * not ordered. Returns the sum of the squared lengths of the factor's columns, less what those last nodes add.
   * Gives up, with a useless result, once another thread sets `halt[0]`.
   */
  orderByDegree(order: Int32Array, pattern: Pattern, mostNeighbours: number, halt: Int32Array): number;
  /**
   * Puts each node of a symmetric pattern on side 0, on side 1, or in a small separator (2), so that no entry joins
   * the two sides. It gives up in the same way.
   */
  separate(sides: Int32Array, pattern: Pattern, halt: Int32Array): void;
  /**
   * Groups the steps of `tree.order` into fronts, and returns how many. It rearranges the order, with no more fill, and
   * writes `steps`, and `fronts`, which has room for one to a row. `cost` gets the entries and flops of a Cholesky factor.
   */
  findFronts(cost: Float64Array, tree: Omit<AssemblyTree, "boundaries">): number;
  /** Writes `tree.boundaries`. */
  listBoundaries(tree: AssemblyTree): void;
  /**
   * Scales rows and columns by powers of two, until the largest entry of each is near 1. Writes `scales` and `entries`
   * as a `Factoring` has them. The pattern is symmetric and sorted.
   */
  balanceEntries(scales: Float64Array, entries: Float64Array, pattern: Pattern, parts: number, form: number): void;
  /** Replaces each entry by the sum of those up to it. */
  accumulate(list: Float64Array): void;
  /**
   * Leaves the eigenvalues of a symmetric tridiagonal matrix, whose largest entry is near 1, in `diagonal`, by QR steps
   * with Wilkinson's shift. It rotates the rows of `basis` likewise. Returns false if the steps do not end.
   */
  diagonaliseTridiagonal(diagonal: Float64Array, beside: Float64Array, basis: Matrix): boolean;
  /**
   * Francis's steps `from` up to `to`, on a Hessenberg matrix `h` whose coupled rows end at `end`. Step `k` reflects
   * rows and columns `k` to `k + 2`, and those rows of `basis`, so as to clear the bulge in column `k − 1`. Unless
   * `start` is empty, its three entries stand for that column in the first step.
   */
  chaseBulge(h: Matrix, basis: Matrix, from: number, to: number, end: number, start: Float64Array): void;
}

/** Both sets of inner loops, from one backend. */
export interface Loops {
  readonly kernels: Kernels;
  readonly preparation: Preparation;
}
