import { transposeDense } from "../linalg/dense-arrays.js";
import { denseMatrix } from "../linalg/dense-matrix.js";
import type { DenseMatrix } from "../solver/types.js";
import { InputError, LimitError } from "../support/errors.js";
import { requireFinite } from "./arguments.js";
import { multiplyTransposed } from "./dense-products.js";
import type { Mode } from "./exponential-covariance.js";
import type { Field } from "./field.js";
import { GaussRule } from "./gauss-legendre.js";
import { leadingEigenpairs } from "./leading-eigenpairs.js";
import type { Rectangle } from "./types.js";

/** The covariance of the field's values at two points. */
export type CovarianceFunction = (x1: number, y1: number, x2: number, y2: number) => number;

/** Collocation points along each side, tried in turn until the eigenvalues settle. */
const RESOLUTIONS = [12, 18, 27, 40];
const MOST_MODES = 200;
/** Relative changes of the eigenvalues between two resolutions. */
const SETTLED = 1e-3;
const DOUBTFUL = 5e-2;
/** Eigenvalues below this share of the largest are noise. */
const NEGLIGIBLE = 1e-8;

/** The leading modes of any covariance, by collocation with polynomials on a Gauss grid. */
export function numericalModes(
  rectangle: Rectangle,
  covariance: CovarianceFunction,
  count: number,
  warn: (message: string) => void,
): Mode[] {
  if (count > MOST_MODES) {
    throw new LimitError(`a covariance function is expanded in at most ${MOST_MODES} variables, not ${count}`);
  }
  if (count === 0) return [];
  requirePlausible(rectangle, covariance);
  let modes: Mode[] = [];
  let change = Infinity;
  for (const points of RESOLUTIONS.filter((points) => points * points >= 2 * count)) {
    const coarser = modes;
    modes = modesAt(rectangle, covariance, count, points);
    if (coarser.length === 0) continue;
    const noise = NEGLIGIBLE * Math.abs(modes[0].eigenvalue) + Number.MIN_VALUE;
    change = Math.max(
      ...modes.map(
        ({ eigenvalue }, k) => Math.abs(eigenvalue - coarser[k].eigenvalue) / (Math.abs(eigenvalue) + noise),
      ),
    );
    if (change <= SETTLED) break;
  }
  const negative = modes.find(({ eigenvalue }) => eigenvalue < -NEGLIGIBLE * Math.abs(modes[0].eigenvalue));
  if (negative) {
    throw new InputError(
      `covariance is not positive semidefinite: it has the eigenvalue ${negative.eigenvalue.toPrecision(3)}`,
    );
  }
  if (change > DOUBTFUL) {
    warn(
      `The covariance varies too quickly to be resolved: its eigenvalues may be off by ${Math.ceil(100 * change)}%. ` +
        "Use fewer variables, or give the expansion as coefficients.",
    );
  }
  return modes;
}

function modesAt(rectangle: Rectangle, covariance: CovarianceFunction, count: number, points: number): Mode[] {
  const [ruleX, ruleY] = [new GaussRule(points, rectangle.x), new GaussRule(points, rectangle.y)];
  const rootWeights = Float64Array.from({ length: points * points }, (_, node) =>
    Math.sqrt(ruleX.weights[node % points] * ruleY.weights[Math.floor(node / points)]),
  );
  const operator = collocate(covariance, splitRules(ruleX, rectangle.x), splitRules(ruleY, rectangle.y));
  symmetrise(operator, rootWeights);
  return leadingEigenpairs(operator, count).map(({ eigenvalue, vector }) => {
    const scale = Math.sqrt(Math.max(eigenvalue, 0));
    const nodal = vector.map((entry, node) => (scale * entry) / rootWeights[node]);
    return { eigenvalue, field: interpolant(denseMatrix(points, points, nodal), ruleX, ruleY) };
  });
}

interface SplitRule {
  readonly at: number;
  readonly points: Float64Array;
  /** Row `k` integrates against Lagrange polynomial `k`. */
  readonly weights: DenseMatrix;
}

/** Covariances often have a kink where the two points meet, so each integral is split at its collocation point. */
function splitRules(rule: GaussRule, [start, end]: readonly [number, number]): SplitRule[] {
  const count = rule.points.length;
  return Array.from(rule.points, (at) => {
    const [left, right] = [new GaussRule(count, [start, at]), new GaussRule(count, [at, end])];
    const points = Float64Array.of(...left.points, ...right.points);
    const weights = [...left.weights, ...right.weights];
    const weighted = rule.lagrange(points).map((value, index) => value * weights[Math.floor(index / count)]);
    return { at, points, weights: denseMatrix(count, 2 * count, transposeDense(weighted, 2 * count, count)) };
  });
}

/** Row `p` holds the integrals of `covariance(p, ·)` against each Lagrange polynomial of the grid. */
function collocate(covariance: CovarianceFunction, alongX: SplitRule[], alongY: SplitRule[]): DenseMatrix {
  const size = alongX.length * alongY.length;
  const operator = denseMatrix(size, size);
  const samples = denseMatrix(alongY[0].points.length, alongX[0].points.length);
  let row = 0;
  for (const y of alongY) {
    for (const x of alongX) {
      let at = 0;
      for (const y2 of y.points) for (const x2 of x.points) samples.data[at++] = sample(covariance, x.at, y.at, x2, y2);
      operator.data.set(multiplyTransposed(y.weights, multiplyTransposed(x.weights, samples)).data, size * row++);
    }
  }
  return operator;
}

/** In the inner product of the quadrature the operator is symmetric, but for its discretisation error. */
function symmetrise({ data }: DenseMatrix, rootWeights: Float64Array): void {
  const size = rootWeights.length;
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < i; j++) {
      const ratio = rootWeights[i] / rootWeights[j];
      data[i * size + j] = (data[i * size + j] * ratio + data[j * size + i] / ratio) / 2;
      data[j * size + i] = data[i * size + j];
    }
  }
}

function interpolant(nodal: DenseMatrix, ruleX: GaussRule, ruleY: GaussRule): Field {
  const lagrange = (rule: GaussRule, at: Float64Array) => denseMatrix(at.length, rule.points.length, rule.lagrange(at));
  return (xs, ys) => multiplyTransposed(lagrange(ruleY, ys), multiplyTransposed(lagrange(ruleX, xs), nodal)).data;
}

function sample(covariance: CovarianceFunction, x1: number, y1: number, x2: number, y2: number): number {
  const value = covariance(x1, y1, x2, y2);
  return Number.isFinite(value) ? value : requireFinite(value, `covariance(${x1}, ${y1}, ${x2}, ${y2})`);
}

/** Symmetrising would hide a lopsided function, and the leading modes alone need not expose a variogram. */
function requirePlausible(rectangle: Rectangle, covariance: CovarianceFunction): void {
  const [xs, ys] = [new GaussRule(4, rectangle.x).points, new GaussRule(5, rectangle.y).points];
  const grid = [...xs].flatMap((x) => [...ys].map((y) => [x, y] as const));
  const values = grid.map((p) => grid.map((q) => sample(covariance, ...p, ...q)));
  const slack = NEGLIGIBLE * Math.max(...values.flat().map(Math.abs));
  for (const [i, p] of grid.entries()) {
    for (const [j, q] of grid.entries()) {
      const points = `(${p.join(", ")}) and (${q.join(", ")})`;
      if (Math.abs(values[i][j] - values[j][i]) > slack) {
        throw new InputError(`covariance(x1, y1, x2, y2) is not symmetric in the points ${points}`);
      }
      if (values[i][j] > (values[i][i] + values[j][j]) / 2 + slack) {
        throw new InputError(`covariance(x1, y1, x2, y2) exceeds the variances at the points ${points}`);
      }
    }
  }
}
