import type { Matrix } from "../kernels.js";
import type { Span } from "../spans.js";
import type { SideMatrices } from "./groups.js";

/** Positions in a row of `Screen.choices`. */
export const FIRST_COLUMN = 0;
export const END_COLUMN = 1;
export const LEAST_SQUARE = 2;

/** Which parts of the products `M_i x` are worth making. */
export interface Screen {
  /** For each term, the columns of `x` to use, and the least squared size of a row of the product. */
  readonly choices: Matrix;
  /** The squared size of each row of `x`, for the groups that have sparse rows. */
  readonly rowSquares?: Matrix;
}

/** Columns are left out this many at a time, which keeps the vectors of the sparse product full. */
export const BAND = 8;

export interface ColumnSizes {
  readonly strengths: Float64Array;
  readonly columnSquares: Matrix;
  readonly smallSquares: Matrix;
}

/** A block, and a side's matrices in its precision. */
export interface Operand {
  readonly side: Pick<SideMatrices, "groups">;
  readonly x: Matrix;
}

/** Some rows of the sparse products `M_i x`, for some terms. They are made a few at a time, and never stored. */
export interface Products extends Operand {
  readonly rows: Span;
  readonly terms: Span;
  /** `M_i^T x` instead. */
  readonly transposed?: boolean;
  /** Not for transposed products. */
  readonly screen?: Screen;
  /** The first columns of `x` in double precision. Their products are rounded only once they are made. */
  readonly precise?: Operand;
}

/**
 * The loops over the terms of a side. Each makes one call of a piece of work, so that V8 finds nothing worth compiling
 * while the workers need every core. Stacked matrices `C_i` lie `depth` rows apart.
 */
export interface TermLoops {
  /** `out += alpha sum_i (M_i x) C_i`. Returns its floating-point operations. */
  apply(out: Matrix, products: Products, stacked: Matrix, depth: number, alpha: number): number;
  /** `C_i += (M_i x)^T q`, stacked in `out`; with `upper`, the upper triangles only. Returns the same. */
  project(out: Matrix, products: Products, q: Matrix, upper: boolean): number;
  /** `out[i, j] += ‖M_i x_j‖²`. */
  addSquares(out: Matrix, products: Products): void;
  /**
   * Fills a screen's `choices`. Column `j` of term `i` has the squared size `strengths[i]² columnSquares[0, j]
   * smallSquares[i, j]`. The smallest band of columns is cut off either end of any term but the first, for as long as
   * `allowed` lasts. A row must then add `leastRow`, by the largest of its term's `smallSquares` that stay.
   */
  chooseColumns(choices: Matrix, sizes: ColumnSizes, allowed: number, leastRow: number): void;
}
