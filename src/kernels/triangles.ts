import type { Matrix } from "./kernels.js";

/** Loops over the upper triangle of a square matrix without picked rows. */
export interface TriangleLoops {
  /** Copies it onto the lower one, in either precision. */
  mirrorUpper(a: Matrix): void;
  /** Multiplies its entry `(i, j)` by `left[i] right[j]`. */
  scaleUpper(a: Matrix, left: Float64Array, right: Float64Array): void;
  /**
   * Overwrites `a` with the `R` of `a = R^T R`, and `inverse` with `R⁻¹`. A squared pivot that is not above `least`
   * makes it give up, and return false, unless there is a pivot `skipped` to take its place.
   */
  factorSmall(a: Matrix, inverse: Matrix, least: number, skipped: number): boolean;
}

function mirrorUpper({ data, offset, rows, stride }: Matrix): void {
  for (let row = 1; row < rows; row++) {
    for (let column = 0; column < row; column++) {
      data[offset + row * stride + column] = data[offset + column * stride + row];
    }
  }
}

function scaleUpper({ data, offset, rows, stride }: Matrix, left: Float64Array, right: Float64Array): void {
  for (let row = 0; row < rows; row++) {
    const start = offset + row * stride;
    for (let column = row; column < rows; column++) data[start + column] *= left[row] * right[column];
  }
}

function factorSmall(
  { data: r, offset, rows: size, stride }: Matrix,
  inverse: Matrix,
  least: number,
  skipped: number,
): boolean {
  for (let row = 0; row < size; row++) {
    const start = offset + row * stride;
    for (let column = row; column < size; column++) {
      let sum = r[start + column];
      for (let above = offset; above < start; above += stride) sum -= r[above + row] * r[above + column];
      if (column === row && !(sum > least)) {
        if (skipped === 0 || Number.isNaN(sum)) return false;
        sum = skipped ** 2;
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

export const portableTriangles: TriangleLoops = { mirrorUpper, scaleUpper, factorSmall };
