import type { Factoring, Factors, Stage } from "./fronts/layout.js";

export type Reals = Float64Array | Float32Array;

/** A row-major window on an array. With `picked`, row `i` of the window is row `picked[i]` of the storage. */
export interface Matrix {
  readonly data: Reals;
  readonly offset: number;
  readonly rows: number;
  readonly columns: number;
  readonly stride: number;
  readonly picked: Int32Array | undefined;
}

/** Where the entries of some sparse rows are. */
export interface Pattern {
  readonly pointers: Int32Array;
  readonly indices: Int32Array;
}

/** Some rows of a sparse matrix. */
export interface CompressedRows extends Pattern {
  readonly values: Reals;
}

/** Rows of several sparse matrices with one pattern: `values` has a row per entry and a column per matrix. */
export interface SparseTerms extends Pattern {
  readonly values: Matrix;
}

/** Flags of `multiply`. The native kernels use the same numbers. */
export const ADD = 1;
export const TRANSPOSE_A = 2;
export const TRANSPOSE_B = 4;
/** Only the upper triangle of the product is wanted; the rest is left undefined. */
export const UPPER_RESULT = 8;
/** Promises that the second factor, as multiplied, is zero below (or above) its diagonal. */
export const UPPER_B = 16;
export const LOWER_B = 32;

/**
 * The inner loops. Except in `axpby`, `transpose` and `copyColumns`, the operands of one call have one precision.
 * Outputs never alias inputs.
 */
export interface Kernels {
  /** `c = alpha a b`, or `c += alpha a b` with `ADD`. */
  multiply(c: Matrix, a: Matrix, b: Matrix, alpha: number, flags: number): void;
  /** `out = [M_0 x, M_1 x, …]`. */
  sparseMultiply(out: Matrix, terms: SparseTerms, x: Matrix): void;
  /** `out += alpha sum_i M_i z_i`, where `z = [z_0, z_1, …]`. */
  sparseAccumulate(out: Matrix, terms: SparseTerms, z: Matrix, alpha: number): void;
  /**
   * `out[i] = x[firstRow + i] + weights[i] (b − A x)[i]`, where `a` holds the rows of `A` from `firstRow` on. With no
   * weights, `out = b − A x`.
   */
  smooth(out: Matrix, a: CompressedRows, x: Matrix, b: Matrix, weights: Reals, firstRow: number): void;
  /** For each entry `e` of the pattern, adds that entry of `x y^T` to `out[e, 0]`. `out` has no gaps. */
  sampleProducts(out: Matrix, pattern: Pattern, x: Matrix, y: Matrix): void;
  /** `out = A⁻¹ b`, computed in the precision of the factors. Each block may be in either. */
  solve(out: Matrix, factors: Factors, b: Matrix): void;
  /** Does a stage of a `TASK` whose descendants are done, and returns an `OUTCOME`. */
  factorFronts(job: Factoring, task: Int32Array, stage: Stage): number;
  /** `out = alpha x + beta out`; `out` is not read when `beta` is 0, and may be `x`. */
  axpby(out: Matrix, alpha: number, x: Matrix, beta: number): void;
  transpose(out: Matrix, x: Matrix): void;
  /** `out[i, j] = scales[i, 0] x[i, j]`; `out` may be `x`. */
  scaleRows(out: Matrix, x: Matrix, scales: Matrix): void;
  clear(out: Matrix): void;
  /** Uniform entries of mean 0 and variance 1. Each is a hash of its place and the two 32-bit keys. */
  randomise(out: Matrix, firstKey: number, secondKey: number): void;
  /** `out[i, to[j]] = x[i, from[j]]`, where `x` is in double precision. */
  copyColumns(out: Matrix, to: Int32Array, x: Matrix, from: Int32Array): void;
  /** Overwrites `B` of `[A | B]` with `A⁻¹ B`, by elimination with partial pivoting. False where `A` is singular. */
  solveDense(augmented: Matrix): boolean;
  /** `out[i, 0] = sum_j (weights[0, j] x[i, j])²`. */
  rowSquares(out: Matrix, x: Matrix, weights: Matrix): void;
  /** The sum of the products of matching entries, accumulated in double precision. */
  dot(x: Matrix, y: Matrix): number;
  /** `out[0, j] = sum_i (weights[i, 0] x[i, j])²`. */
  columnSquares(out: Matrix, x: Matrix, weights: Matrix): void;
}
