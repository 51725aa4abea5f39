import type { CsrMatrix } from "../linalg/csr.js";
import { denseMatrix, denseShape } from "../linalg/dense-matrix.js";
import { checkProblem } from "../solver/problem.js";
import type { RightHandSide } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import { refuse, requireKnownKeys } from "./arguments.js";
import { coupling, galerkinMatrices, toPolynomials, totalDegreeBasis } from "./chaos-basis.js";
import { requireChaosFits } from "./size.js";
import type { ChaosOptions, ChaosProblem } from "./types.js";

/** `(K[0] + sum_i ξ_i K[i]) u = f`. A load with a column for each term is `f_0 + sum_i ξ_i f_i`. */
export interface RandomSystem {
  readonly K: readonly CsrMatrix[];
  readonly f: RightHandSide;
}

/** The stochastic Galerkin equation of a system that was assembled elsewhere. */
export function chaosProblem(system: RandomSystem, options: ChaosOptions): ChaosProblem {
  requireKnownKeys(options, "the options of chaosProblem", ["chaos", "degree", "halfWidth"]);
  const { chaos, degree, halfWidth } = options;
  if (chaos === undefined) refuse("chaos", '"legendre" or "hermite"', chaos);
  const family = toPolynomials({ polynomials: chaos, halfWidth }, ["chaos", "halfWidth"]);
  if (chaos === "hermite" && halfWidth !== undefined) {
    throw new InputError("halfWidth goes with legendre; hermite variables are standard normal");
  }
  if (typeof system !== "object" || system === null) refuse("the system", "an object with K and f", system);
  const { K, f } = system;
  if (!Array.isArray(K) || K.length < 2) {
    const found = Array.isArray(K) ? `K has ${K.length === 1 ? "only one matrix" : "no matrices"}` : "K is not a list";
    throw new InputError(`${found}; a chaos needs the mean matrix, and then one for each random variable`);
  }
  const variables = K.length - 1;
  const [, loads] = denseShape(f, "f");
  if (loads !== 1 && loads !== K.length) {
    throw new InputError(
      `f has ${loads} columns; a chaos takes one, or ${K.length} for a load f0 + ξ1 f1 + … that is random too`,
    );
  }
  requireChaosFits(variables, degree);

  const basis = totalDegreeBasis(variables, degree, family);
  const G = galerkinMatrices(basis);
  // ξ_i is a multiple of basis function i, which degree 0 lacks.
  const g = denseMatrix(G[0].rows, loads);
  for (let at = 0; at < Math.min(loads, G[0].rows); at++) g.set(at, at, at === 0 ? 1 : coupling(family, 1));
  const problem = { K, G, f, g, basis };
  checkProblem(problem);
  return problem;
}
