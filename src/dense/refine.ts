// Iterative refinement, with each correction from a Krylov method on the full matrix.
import { copyOf, normOf, type Plain, plain } from "../linalg/plain.js";
import { type DenseEquation, GIVEN, isWithin, OWN, type Residual } from "./equation.js";
import type { Inverse } from "./inverse.js";

export interface Refined {
  readonly u: Plain;
  readonly residual: Residual;
  readonly iterations: number;
}

export interface Effort {
  /** Directions that a cycle may keep. Each is two full matrices. */
  readonly cycleLength: number;
  readonly maxIterations: number;
}

/** A recurrence for the residual drifts from the true one past this. */
const DEEPEST_REDUCTION = 1e-11;
/** A cycle ends when this many steps have gained next to nothing. */
const PATIENCE = 15;
/** The exact solution, rounded, has a residual up to about this share of the floor. */
const ROUNDED = 0.3;

/** One cycle of generalised conjugate residuals (Eisenstat, Elman and Schultz, 1983). Improves `u`; overwrites `r`. */
function cycle(
  equation: DenseEquation,
  inverse: Inverse,
  u: Plain,
  r: Plain,
  reduction: number,
  length: number,
): number {
  const { kernels } = equation;
  const norms = [normOf(r, kernels)];
  const earlier: { p: Plain; q: Plain }[] = [];
  for (let step = 0; step < length; step++) {
    const p = inverse.solve(r);
    const q = equation.apply(p);
    for (const direction of earlier) {
      const overlap = kernels.dot(q, direction.q);
      kernels.axpby(q, -overlap, direction.q, 1);
      kernels.axpby(p, -overlap, direction.p, 1);
    }
    const scale = 1 / normOf(q, kernels);
    if (!(scale > 0 && Number.isFinite(scale))) return step + 1;
    for (const matrix of [p, q]) kernels.axpby(matrix, scale, matrix, 0);
    const alpha = kernels.dot(r, q);
    kernels.axpby(u, alpha, p, 1);
    kernels.axpby(r, -alpha, q, 1);
    earlier.push({ p, q });
    const norm = normOf(r, kernels);
    if (norm <= reduction * norms[0] || norm > 0.98 * norms[step - PATIENCE]) return step + 1;
    norms.push(norm);
  }
  return length;
}

/** Goes on until the residual meets `goal`, or falls no further. */
export function refine(equation: DenseEquation, inverse: Inverse, goal: number, effort: Effort): Refined {
  const { rows, columns, rhs, tol, kernels } = equation;
  let u = plain(rows, columns);
  let residual: Residual = { matrix: rhs, norms: [1, 1], bounds: [1, 1], floors: [0, 0] };
  let unmet = [OWN, GIVEN];
  let iterations = 0;
  while (unmet.length > 0 && iterations < effort.maxIterations) {
    // A direct solve is as a rule all that the first correction needs.
    const direct = inverse.isExact && iterations === 0;
    const next = direct ? inverse.solve(rhs) : copyOf(u, kernels);
    const reduction = Math.min(
      0.1,
      Math.max(
        (0.5 * goal) / Math.max(...unmet.map((at) => residual.norms[at])),
        inverse.isExact ? 1e-4 : DEEPEST_REDUCTION,
      ),
    );
    const length = Math.min(effort.cycleLength, effort.maxIterations - iterations);
    iterations += direct ? 1 : cycle(equation, inverse, next, copyOf(residual.matrix, kernels), reduction, length);
    const reached = equation.residualOf(next);
    // In the caller's units, the residual may rise at first, or have a floor above 1.
    const left = Math.min(...unmet.map((at) => reached.norms[at] / residual.norms[at]));
    if (left < 1) [u, residual] = [next, reached];
    const { norms, bounds, floors } = residual;
    // Near the floor, another step is of use only where it may bring `tol` within reach.
    const isSettled = (at: number): boolean =>
      (norms[at] <= floors[at] && bounds[at] <= 0.1 * tol) ||
      (norms[at] <= ROUNDED * floors[at] && norms[at] > 3 * tol);
    unmet = [OWN, GIVEN].filter((at) => norms[at] > goal && !isSettled(at));
    if (!direct && !(left < (isWithin(norms, floors) ? 0.5 : 0.8))) break;
  }
  return { u, residual, iterations };
}
