// Solves for the full matrix on one thread, and factors it.
import type { Loops } from "../kernels/preparation.js";
import type { CsrMatrix } from "../linalg/csr.js";
import { copyOf, normOf, plain } from "../linalg/plain.js";
import { FACT_NAMES, normaliseAndDescribe } from "../sparse/stored-matrix.js";
import { InputError } from "../support/errors.js";
import { traceOf } from "./definiteness.js";
import {
  type Both,
  DenseEquation,
  GIVEN,
  gaussian,
  isWithin,
  OWN,
  type Pairs,
  type Residual,
  type Term,
} from "./equation.js";
import { semidefiniteFactor, sketchedPairs, wholePairs } from "./factoring.js";
import { type Inverse, invert, kroneckerInverse, MAX_KRONECKER_UNKNOWNS_AT_NEED } from "./inverse.js";
import { Operand } from "./operand.js";
import { type Effort, type Refined, refine } from "./refine.js";
import { type Measured, trim } from "./trimming.js";

/** A row-major matrix. */
export interface Rows {
  readonly rows: number;
  readonly columns: number;
  readonly data: Float64Array;
}

/** All of it is overwritten. The right-hand side is `2 ** rhsExponent f gᵀ`. */
export interface DenseProblem extends Effort {
  readonly K: readonly CsrMatrix[];
  readonly G: readonly CsrMatrix[];
  readonly f: Rows;
  readonly g: Rows;
  readonly rhsExponent: number;
  readonly weights: Partial<Both<Float64Array>>;
  readonly tol: number;
  readonly maxRank: number;
}

type Outcome = "tolerance" | "max-rank" | "rounding" | "singular" | "stagnation";

export interface DenseSolution {
  readonly outcome: Outcome;
  readonly factors: readonly [Rows, Rows];
  /** In the caller's units. */
  readonly residual: number;
  /** The same, with the rounding errors of working it out. */
  readonly bound: number;
  /** 1 where the two factors are equal, -1 where they are opposite, and else 0. */
  readonly definiteness: number;
  /** These two are of the operator. */
  readonly symmetric: boolean;
  readonly indefinite: boolean;
  readonly iterations: number;
}

/** A solve goes this far below `tol`, so that trimming has all of it to spend, and errors hardly make `U` indefinite. */
const DEPTH = 1e-2;
const DEPTH_IF_MIRRORED = 1e-4;
/** A direct solve all but meets this at once. */
const GOAL_IF_EXACT = 1e-12;
const SUSPECT_PIVOT = 1e-7;
/** An operator is singular if, for some right-hand side, rounding `U` alone leaves this residual. */
const BLOWN_UP = 1e-4;
/** The same, for one whose own right-hand side has been solved for. */
const BLOWN_UP_IF_MET = 0.03;
const NEAR_FLOOR = 30;
const LARGEST_EXPONENT = 1900;

/** The nonzero terms of the operator divided by `2 ** exponent`. */
function scaledTerms({ K, G }: DenseProblem, loops: Loops): { terms: Term[]; exponent: number; symmetric: boolean } {
  const [left, right] = Object.entries({ K, G }).map(([name, matrices]) =>
    matrices.map((matrix, at) => {
      const facts = new Float64Array(FACT_NAMES.length);
      normaliseAndDescribe(facts, matrix, `${name}[${at}]`, loops);
      const fact = (wanted: (typeof FACT_NAMES)[number]): number => facts[FACT_NAMES.indexOf(wanted)];
      return { matrix, exponent: fact("exponent"), isZero: fact("largest") === 0, symmetric: fact("symmetric") === 1 };
    }),
  );
  const nonzero = [...K.keys()].filter((at) => !left[at].isZero && !right[at].isZero);
  const kept = nonzero.length > 0 ? nonzero : [0];
  const exponent = Math.max(...kept.map((at) => left[at].exponent + right[at].exponent));
  const terms = kept.map((at) => {
    const values = plain(1, K[at].values.length, K[at].values);
    loops.kernels.axpby(values, 2 ** (left[at].exponent + right[at].exponent - exponent), values, 0);
    return { left: Operand.ofCsr(K[at]), right: Operand.ofCsr(G[at]) };
  });
  return { terms, exponent, symmetric: kept.every((at) => left[at].symmetric && right[at].symmetric) };
}

/** Two steps of inverse iteration find a null vector, even one that the equation's own right-hand side misses. */
function isSingular(equation: DenseEquation, inverse: Inverse, { u, residual }: Refined): boolean {
  const { rows, columns, tol, kernels } = equation;
  const met = residual.bounds[OWN] <= tol;
  if (!inverse.isExact) return !met && equation.roundingErrorOf(u) > BLOWN_UP * normOf(equation.rhs, kernels);
  if (inverse.leastPivot() === 0) return true;
  const solved = met || residual.norms[OWN] < BLOWN_UP;
  if (solved && inverse.leastPivot() > SUSPECT_PIVOT) return false;
  const limit = solved ? BLOWN_UP_IF_MET : BLOWN_UP;
  let probe = gaussian(rows, columns, 3);
  for (let step = 0; step < 2; step++) {
    probe = inverse.solve(copyOf(probe, kernels, 1 / normOf(probe, kernels)));
    const error = equation.roundingErrorOf(probe);
    if (!(error <= limit)) return true;
    // The probe's share of a null vector is seldom less than this.
    if (error < (limit * 1e-3) / Math.sqrt(rows * columns)) break;
  }
  return false;
}

/** The first form that is accurate enough: `Z Zᵀ`, pairs that can be trimmed, or `u` beside an identity. */
function factor(equation: DenseEquation, { u, residual }: Refined, mirrored: boolean, maxRank: number): Measured {
  const { tol, kernels } = equation;
  // Where `tol` is out of reach, factors may round a few times as badly as `u` does.
  const limits = residual.bounds.map((bound, at) =>
    Math.max(tol, at === GIVEN && bound <= tol ? 0 : 10 * residual.floors[at], bound > tol ? 10 * bound : 0),
  );
  const attempt = (pairs: Pairs, anyway = false): Measured | undefined => {
    const whole = { pairs, residual: equation.residualOf(pairs) };
    const { bounds } = whole.residual;
    const target = bounds.map((bound) => (bound <= tol ? tol : 1.5 * bound));
    return anyway || isWithin(bounds, limits) ? trim(equation, whole, target, maxRank) : undefined;
  };
  if (mirrored) {
    // What rounding leaves out is least in the units that choose the pivots, and `tol` is in the caller's.
    const z = semidefiniteFactor(u, equation.weights.left, kernels);
    const semidefinite = attempt({ left: z, right: z });
    if (semidefinite) return semidefinite;
  }
  const whole = { pairs: wholePairs(u, kernels), residual };
  const sketched = sketchedPairs(u, kernels);
  const full = sketched.left.columns;
  const trimmed = attempt(sketched, full > maxRank);
  return trimmed && trimmed.pairs.left.columns < full ? trimmed : whole;
}

/** From the residuals of the full matrix and of its factors. */
function outcomeOf(whole: Residual, { norms, bounds, floors }: Residual, tol: number, atMaxRank: boolean): Outcome {
  const isBest = (at: number): boolean => bounds[at] <= tol || norms[at] <= NEAR_FLOOR * floors[at];
  if (isBest(OWN) && bounds[GIVEN] <= tol) return "tolerance";
  const wholeMet = isWithin(whole.bounds, [tol, tol]);
  if (!wholeMet && isBest(OWN) && isBest(GIVEN)) return "rounding";
  return atMaxRank && (wholeMet || !isWithin(norms, whole.bounds, 2)) ? "max-rank" : "stagnation";
}

export function solveDense(problem: DenseProblem, loops: Loops): DenseSolution {
  const { f, g, weights, tol, maxRank } = problem;
  const { kernels } = loops;
  const { terms, exponent, symmetric } = scaledTerms(problem, loops);
  // An even exponent lets both factors carry half of it.
  const half = Math.floor((problem.rhsExponent - exponent) / 2);
  const [left, right] = [plain(f.rows, f.columns, f.data), plain(g.rows, g.columns, g.data)];
  kernels.axpby(left, 2 ** (problem.rhsExponent - exponent - 2 * half), left, 0);
  let equation = new DenseEquation(terms, { left, right }, weights, tol, kernels);
  const empty = {
    factors: [plain(f.rows, 0), plain(g.rows, 0)],
    definiteness: 0,
    symmetric,
    indefinite: false,
  } as const;
  const mirrored = equation.isMirrored();
  if (equation.isHomogeneous)
    return { ...empty, outcome: "tolerance", residual: 0, bound: 0, definiteness: Number(mirrored), iterations: 0 };
  if (Math.abs(2 * half) > LARGEST_EXPONENT)
    throw new InputError("The solution is out of the range of double precision; scale the equation");

  let inverse = invert(equation, loops);
  const depth = tol * (mirrored ? DEPTH_IF_MIRRORED : DEPTH);
  const refineWith = (by: Inverse): Refined =>
    refine(equation, by, by.isExact ? Math.min(tol * DEPTH, GOAL_IF_EXACT) : depth, problem);
  let refined = refineWith(inverse);
  if (!inverse.isExact && !(refined.residual.bounds[OWN] <= tol) && f.rows * g.rows <= MAX_KRONECKER_UNKNOWNS_AT_NEED) {
    inverse = kroneckerInverse(equation);
    refined = refineWith(inverse);
  }
  const { u, residual, iterations } = refined;
  const singular = isSingular(equation, inverse, refined);
  if (!(residual.bounds[OWN] <= tol) && (singular || !(residual.norms[OWN] < 0.99)))
    return { ...empty, outcome: singular ? "singular" : "stagnation", residual: 1, bound: 1, iterations };

  // A negative semidefinite solution is factored as that of the opposite equation.
  const sign = mirrored && traceOf(u) < 0 ? -1 : 1;
  if (sign < 0) {
    for (const matrix of [left, u, residual.matrix]) kernels.axpby(matrix, -1, matrix, 0);
    equation = new DenseEquation(terms, { left, right }, weights, tol, kernels);
  }
  const { pairs, residual: reached } = factor(equation, refined, mirrored, maxRank);
  return {
    outcome: singular ? "singular" : outcomeOf(residual, reached, tol, pairs.left.columns === maxRank),
    factors: [copyOf(pairs.left, kernels, sign * 2 ** half), copyOf(pairs.right, kernels, 2 ** half)],
    residual: reached.norms[GIVEN],
    bound: reached.bounds[GIVEN],
    definiteness: pairs.left === pairs.right ? sign : 0,
    symmetric,
    indefinite: symmetric && !singular && inverse.isIndefinite(),
    iterations,
  };
}
