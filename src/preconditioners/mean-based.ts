import type { Block } from "../blocks/block.js";
import { multiply } from "../blocks/products.js";
import { inverseOf } from "../blocks/small-matrices.js";
import type { Preconditioner } from "./preconditioner.js";

/** Inverts the leading term alone (Powell and Elman, 2009): `M_0⁻¹ R C_0⁻¹`. */
export const meanBased: Preconditioner<"mean-based"> = {
  name: "mean-based",
  acceptsSingle: true,
  applies: () => true,
  cost: ({ pencil, leadingDominates }) => (leadingDominates ? 1 : 1.45 + Math.log1p(Math.min(pencil.strength, 1e9))),

  setUp(equation, side) {
    const double = equation.leading.inverses[side];
    const inverses = { double, single: equation.allowsSingle ? double.inSinglePrecision() : double };
    const solveLeading = (out: Block, r: Block): Block => {
      if (equation[side].parts.leadingIsIdentity) return r;
      inverses[r.precision].solve(out, r);
      return out;
    };
    return {
      async forHalfStep(reduced, leadingIsIdentity) {
        if (leadingIsIdentity) return { solve: solveLeading };
        const small = inverseOf(reduced.term(0), equation.symmetric);
        return { solve: (out, r) => multiply(out, solveLeading(out, r), small), owns: [small] };
      },
      directions(out, residual) {
        if (solveLeading(out, residual) !== out) out.assign(residual);
      },
    };
  },
};
