import { ADD, type Matrix, TRANSPOSE_A, UPPER_B, UPPER_RESULT } from "../kernels/kernels.js";
import { columnRange, matrixOf, rowRange } from "../kernels/matrix.js";
import type { Loops } from "../kernels/preparation.js";

const SMALLEST_SPLIT = 32;

/** What to do at a squared pivot that is not above `least`. */
export interface PivotRule {
  readonly least: number;
  /** Go on as if that row and column were not there, with `SKIPPED` as the pivot. Otherwise give up. */
  readonly skip?: boolean;
}

export const SKIPPED = 1e100;

/**
 * Overwrites `a`, read from its upper triangle, with the upper triangular `R` of `a = R^T R`, and `inverse` with
 * `R⁻¹`. Returns false, leaving both undefined, when it gives up.
 */
export function choleskyWithInverse(a: Matrix, inverse: Matrix, rule: PivotRule, loops: Loops): boolean {
  const { kernels, preparation } = loops;
  const size = a.rows;
  if (size <= SMALLEST_SPLIT) return preparation.factorSmall(a, inverse, rule.least, rule.skip ? SKIPPED : 0);
  const half = 8 * Math.ceil(size / 16);
  const quarters = (matrix: Matrix): Matrix[] =>
    [rowRange(matrix, 0, half), rowRange(matrix, half, size)].flatMap((rows) => [
      columnRange(rows, 0, half),
      columnRange(rows, half, size),
    ]);
  const [a11, a12, a21, a22] = quarters(a);
  const [i11, i12, i21, i22] = quarters(inverse);
  if (!choleskyWithInverse(a11, i11, rule, loops)) return false;
  const r12 = matrixOf(half, size - half);
  kernels.multiply(r12, i11, a12, 1, TRANSPOSE_A);
  kernels.multiply(a22, r12, r12, -1, ADD | TRANSPOSE_A | UPPER_RESULT);
  if (!choleskyWithInverse(a22, i22, rule, loops)) return false;
  kernels.multiply(a12, r12, i22, 1, UPPER_B);
  kernels.multiply(i12, i11, a12, -1, 0);
  kernels.axpby(a12, 1, r12, 0);
  kernels.clear(a21);
  kernels.clear(i21);
  return true;
}
