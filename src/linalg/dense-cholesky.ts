import { ADD, type Kernels, type Matrix, TRANSPOSE_A, UPPER_B, UPPER_RESULT } from "../kernels/kernels.js";
import { columnRange, fillZero, matrixOf, rowRange } from "../kernels/matrix.js";

const SMALLEST_SPLIT = 16;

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
export function choleskyWithInverse(a: Matrix, inverse: Matrix, rule: PivotRule, kernels: Kernels): boolean {
  const size = a.rows;
  if (size <= SMALLEST_SPLIT) return factorSmall(a, inverse, rule);
  const half = 8 * Math.ceil(size / 16);
  const quarters = (matrix: Matrix): Matrix[] =>
    [rowRange(matrix, 0, half), rowRange(matrix, half, size)].flatMap((rows) => [
      columnRange(rows, 0, half),
      columnRange(rows, half, size),
    ]);
  const [a11, a12, a21, a22] = quarters(a);
  const [i11, i12, i21, i22] = quarters(inverse);
  if (!choleskyWithInverse(a11, i11, rule, kernels)) return false;
  const r12 = matrixOf(half, size - half);
  kernels.multiply(r12, i11, a12, 1, TRANSPOSE_A);
  kernels.multiply(a22, r12, r12, -1, ADD | TRANSPOSE_A | UPPER_RESULT);
  if (!choleskyWithInverse(a22, i22, rule, kernels)) return false;
  kernels.multiply(a12, r12, i22, 1, UPPER_B);
  kernels.multiply(i12, i11, a12, -1, 0);
  kernels.axpby(a12, 1, r12, 0);
  fillZero(a21);
  fillZero(i21);
  return true;
}

function factorSmall({ data: r, offset, rows: size, stride }: Matrix, inverse: Matrix, rule: PivotRule): boolean {
  for (let row = 0; row < size; row++) {
    const start = offset + row * stride;
    for (let column = row; column < size; column++) {
      let sum = r[start + column];
      for (let above = offset; above < start; above += stride) sum -= r[above + row] * r[above + column];
      if (column === row && !(sum > rule.least)) {
        if (!rule.skip || Number.isNaN(sum)) return false;
        sum = SKIPPED ** 2;
      }
      r[start + column] = column === row ? Math.sqrt(sum) : sum / r[start + row];
    }
    for (let column = 0; column < row; column++) r[start + column] = 0;
  }
  const { data } = inverse;
  for (let row = 0; row < size; row++) {
    const start = inverse.offset + row * inverse.stride;
    for (let column = 0; column < size; column++) {
      let sum = column === row ? 1 : 0;
      for (let at = row; at < column; at++) sum -= data[start + at] * r[offset + at * stride + column];
      data[start + column] = sum / r[offset + column * stride + column];
    }
  }
  return true;
}
