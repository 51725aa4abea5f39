import { type Equation, isDefinite } from "../operator/equation.js";
import { twoTermsOf } from "../operator/two-term.js";
import { AdiEnrichment } from "./adi/enrichment.js";
import type { Preconditioner } from "./preconditioner.js";
import { shifted } from "./shifted.js";
import { triangularShifted } from "./triangular-shifted.js";

/**
 * Of the second term over the first. A few steps of the power method find the bulk of a spectrum, and miss a few
 * eigenvalues near 1 unless the bulk is below this.
 */
const STRONG_RADIUS = 0.2;

/** A Stein equation's first term dominates, but barely. */
function barelyDominated({ pencil, left, right }: Equation): boolean {
  const { measured, spectralRadius } = pencil;
  return measured && left.size === right.size && spectralRadius.left * spectralRadius.right > STRONG_RADIUS;
}

/**
 * For Lyapunov, Sylvester and Stein equations: the alternating-direction implicit iteration gives the pairs. Where it
 * fails, the half-steps take over with shifted matrices.
 */
export const adi: Preconditioner<"adi"> = {
  name: "adi",
  onlyEnriches: true,
  applies: ({ left: { parts }, indefinite, restIsTraceless }) =>
    parts.terms - parts.firstTerm === 2 && !restIsTraceless && !indefinite,
  cost: (equation) => (!equation.leadingDominates ? 1.2 : barelyDominated(equation) ? 0.99 : 2.5),
  setUp: (equation, side) => (isDefinite(equation) ? shifted : triangularShifted).setUp(equation, side),

  enrich(equation) {
    const { firstTerm } = equation.left.parts;
    return new AdiEnrichment(equation, twoTermsOf(equation, [firstTerm, firstTerm + 1]));
  },
};
