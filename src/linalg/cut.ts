// Improves where a symmetric product `Z Z^T` is cut, for the residual `F F^T + sum_j (A z_j)(E z_j)^T + its transpose`
// that the columns after the cut leave. No one inner product orders the columns for it, since `A` and `E` both weigh.
import type { Plain } from "./plain.js";

const SWEEPS = 3;

/** A quadratic form on the plane of two columns, at `cos t z_j + sin t z_i`: `mean + even cos 2t + odd sin 2t`. */
type Form = readonly [mean: number, even: number, odd: number];

function formOf(entry: (row: number, column: number) => number, j: number, i: number): Form {
  return [(entry(j, j) + entry(i, i)) / 2, (entry(j, j) - entry(i, i)) / 2, (entry(i, j) + entry(j, i)) / 2];
}

/** Turns entries `j` and `i` of each of `count` lines. */
function turn(data: Float64Array, j: number, i: number, step: number, count: number, angle: number): void {
  const [cosine, sine] = [Math.cos(angle), Math.sin(angle)];
  for (let at = 0; at < count * step; at += step) {
    const [x, y] = [data[j + at], data[i + at]];
    data[j + at] = cosine * x + sine * y;
    data[i + at] = cosine * y - sine * x;
  }
}

/**
 * Jacobi sweeps that turn each of the first `kept` columns against each later one, by a Newton step on the residual.
 * `gram` is that of `[F, A Z, E Z]`. It and `rotation`, whose columns stand for those of `Z`, are changed in place.
 */
export function turnAcrossCut(gram: Plain, rotation: Plain, kept: number): void {
  const { data, rows: size } = gram;
  const count = rotation.rows;
  const [a, e] = [size - 2 * count, size - count];
  const block = (top: number, left: number) => (row: number, column: number) =>
    data[(top + row) * size + left + column];
  const [aa, ee, ae] = [block(a, a), block(e, e), block(a, e)];

  const angleFor = (j: number, i: number): number => {
    /** `(A z_row)^T R (E z_column)`, for the residual without column `j`. */
    const rest = (row: number, column: number): number => {
      const [x, y] = [(a + row) * size, (e + column) * size];
      let sum = 0;
      for (let at = 0; at < a; at++) sum += data[x + at] * data[y + at];
      for (let at = kept; at < count; at++)
        if (at !== j) sum += data[x + a + at] * data[y + e + at] + data[x + e + at] * data[y + a + at];
      return sum;
    };
    const [p, q, c, r] = [formOf(aa, j, i), formOf(ee, j, i), formOf(ae, j, i), formOf(rest, j, i)];
    // Half of the squared residual is `p q + c² + 2 r`, and a constant.
    const value = (angle: number): number => {
      const [cosine, sine] = [Math.cos(2 * angle), Math.sin(2 * angle)];
      const at = (form: Form): number => form[0] + form[1] * cosine + form[2] * sine;
      return at(p) * at(q) + at(c) ** 2 + 2 * at(r);
    };
    const [p0, q0, c0] = [p[0] + p[1], q[0] + q[1], c[0] + c[1]];
    const slope = p[2] * q0 + q[2] * p0 + 2 * c0 * c[2] + 2 * r[2];
    const curvature = 2 * (p[2] * q[2] + c[2] ** 2 - c0 * c[1] - r[1]) - p[1] * q0 - q[1] * p0;
    const angle = -Math.atan(slope / Math.abs(curvature)) / 2;
    return value(angle) < value(0) ? angle : 0;
  };

  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (let j = kept; j < count; j++) {
      for (let i = kept - 1; i >= 0; i--) {
        const angle = angleFor(j, i);
        if (angle === 0) continue;
        for (const start of [a, e]) {
          turn(data, start + j, start + i, size, size, angle);
          turn(data, (start + j) * size, (start + i) * size, 1, size, angle);
        }
        turn(rotation.data, j, i, count, count, angle);
      }
    }
  }
}
