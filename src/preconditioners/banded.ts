import { bandSolveCost, solveBand } from "../operator/band-solve.js";
import { type Equation, isDefinite } from "../operator/equation.js";
import { SIDES } from "../operator/side.js";
import { allTerms } from "./all-terms.js";
import { meanBased } from "./mean-based.js";
import type { Preconditioner } from "./preconditioner.js";
import { shifted } from "./shifted.js";
import { triangularShifted } from "./triangular-shifted.js";

/** Back substitution may keep this many numbers, or four times a factor. */
const MAX_STORED = 2 ** 24;
/** A direct solve may cost as much as this many products with the operator. */
const MAX_PRODUCTS = 60;

function bestIterative(equation: Equation): Preconditioner {
  const usable = [meanBased, allTerms, shifted, triangularShifted].filter((entry) => entry.applies(equation));
  return usable.reduce((best, next) => (next.cost(equation) < best.cost(equation) ? next : best));
}

/** Solves the half-step of a banded side directly, as in time stepping or on a tensor grid, while that is affordable. */
export const banded: Preconditioner<"banded"> = {
  name: "banded",
  applies: ({ bands }) => SIDES.some((side) => bands[side]),

  cost(equation) {
    if (equation.leadingDominates) return 2;
    if (SIDES.some((side) => equation.bands[side]?.isLower)) return 1.15;
    return isDefinite(equation) || equation.pencil.strongTerms === 2 ? 1.5 : 1.3;
  },

  setUp(equation, side) {
    const iterative = bestIterative(equation).setUp(equation, side);
    const band = equation.bands[side];
    if (!band) return iterative;
    return {
      async forHalfStep(reduced, leadingIsIdentity) {
        const { size, height } = equation[side];
        const { flops, storedEntries } = bandSolveCost(band, reduced.depth);
        const fits = storedEntries <= Math.max(MAX_STORED, 4 * size * reduced.depth);
        if (!band.isLower && !(fits && flops <= MAX_PRODUCTS * 2 * height * reduced.depth ** 2))
          return iterative.forHalfStep(reduced, leadingIsIdentity);
        return { solve: (out, r) => solveBand(band, reduced, out, r) };
      },
      directions: (out, residual) => iterative.directions(out, residual),
      [Symbol.dispose]: () => iterative[Symbol.dispose]?.(),
    };
  },
};
