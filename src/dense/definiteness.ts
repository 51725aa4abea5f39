// Whether a symmetric operator has both positive and negative directions. The solve does not care, but its owner may.
import type { Loops } from "../kernels/preparation.js";
import { choleskyWithInverse } from "../linalg/dense-cholesky.js";
import { copyOf, normOf, type Plain, plain } from "../linalg/plain.js";
import { type Both, type DenseEquation, gaussian } from "./equation.js";
import type { Coordinates } from "./schur-side.js";

/** One side of two terms, with the Schur form in which its matrices have these coordinates. */
export interface ReducedSide {
  readonly matrices: readonly Plain[];
  readonly coordinates: readonly Coordinates[];
  readonly form: Plain;
}

const LANCZOS_STEPS = 12;
/** A curvature below this share of its two factors' norms may be rounding error. */
const FLAT = 1e-10;

export function traceOf({ data, rows }: Plain): number {
  let trace = 0;
  for (let at = 0; at < data.length; at += rows + 1) trace += data[at];
  return trace;
}

/**
 * A definite operator stays so when one side is traced out. Relative to the two sums that this leaves, its eigenvalues
 * come from the diagonals of the Schur forms.
 */
export function twoTermsAreIndefinite({ left, right }: Both<ReducedSide>, loops: Loops): boolean {
  const { kernels } = loops;
  const eigenvaluesOf = ({ matrices, coordinates, form }: ReducedSide, other: ReducedSide): number[][] | undefined => {
    const traces = other.matrices.map(traceOf);
    const sum = copyOf(matrices[0], kernels, traces[0]);
    kernels.axpby(sum, traces[1], matrices[1], 1);
    kernels.axpby(sum, Math.sign(traceOf(sum)), sum, 0);
    if (!choleskyWithInverse(sum, plain(sum.rows, sum.rows), { least: 0 }, loops)) return undefined;
    return Array.from({ length: form.rows }, (_, at) => {
      const [first, second] = coordinates.map(([a, b]) => a + b * form.data[at * (form.rows + 1)]);
      return [first, second].map((value) => value / (traces[0] * first + traces[1] * second));
    });
  };
  const [x, y] = [eigenvaluesOf(left, right), eigenvaluesOf(right, left)];
  if (!x || !y) return true;
  const sign = Math.sign(x[0][0] * y[0][0] + x[0][1] * y[0][1]);
  return x.some((a) => y.some((b) => sign * (a[0] * b[0] + a[1] * b[1]) < 0));
}

/** Looks for curvatures of both signs among a few conjugate directions. `next` makes one from the last and its image. */
export function showsBothSigns(equation: DenseEquation, next: (p: Plain, q: Plain) => Plain): boolean {
  const { rows, columns, kernels } = equation;
  const earlier: { p: Plain; q: Plain; curvature: number }[] = [];
  for (let p = gaussian(rows, columns, 4); earlier.length < Math.min(LANCZOS_STEPS, rows * columns); ) {
    for (const direction of earlier)
      kernels.axpby(p, -kernels.dot(p, direction.q) / direction.curvature, direction.p, 1);
    kernels.axpby(p, 1 / normOf(p, kernels), p, 0);
    const q = equation.apply(p);
    const curvature = kernels.dot(p, q);
    if (!(Math.abs(curvature) > FLAT * normOf(q, kernels))) return false;
    if (curvature * earlier[0]?.curvature < 0) return true;
    earlier.push({ p, q, curvature });
    p = next(p, q);
  }
  return false;
}
