import type { Block, Precision } from "../parallel/block.js";
import type { Stream } from "../parallel/stream.js";
import { type Factorisation, inSinglePrecision, solveColumns } from "./factorisation.js";
import { combine, inPrecision, multiply } from "./operations.js";
import type { Approximation, SidePreconditioner } from "./preconditioner.js";
import type { Reduced } from "./reduced.js";
import type { Side } from "./side.js";

/** Inverts the leading term alone (Powell and Elman, 2009): `M_0⁻¹ R C_0⁻¹`. */
export class MeanBased implements SidePreconditioner {
  private readonly factors: Record<Precision, Factorisation>;

  constructor(
    private readonly stream: Stream,
    private readonly side: Side,
    factors: Factorisation,
    private readonly symmetric: boolean,
    single: boolean,
  ) {
    this.factors = { double: factors, single: single ? inSinglePrecision(stream, factors) : factors };
  }

  async prepare(reduced: Reduced, leadingIsIdentity: boolean): Promise<Approximation> {
    const inverse = leadingIsIdentity ? undefined : this.invertLeading(reduced);
    return {
      solve: (out, r) => {
        const solved = this.solveLeading(out, r);
        if (inverse) multiply(this.stream, out, solved, inverse, 0, "precondition");
        return inverse ? out : solved;
      },
      [Symbol.dispose]: () => inverse?.[Symbol.dispose](),
    };
  }

  directions(out: Block, residual: Block): void {
    if (this.solveLeading(out, residual) !== out) combine(this.stream, out, 1, residual, 0);
  }

  private solveLeading(out: Block, r: Block): Block {
    if (this.side.parts.leadingIsIdentity) return r;
    solveColumns(this.stream, out, r, [{ from: 0, to: r.columns, factors: this.factors[r.element] }]);
    return out;
  }

  private invertLeading({ block, depth }: Reduced): Block {
    using out = this.stream.block(depth, depth, block.element);
    using matrix = inPrecision(this.stream, block.rowRange(0, depth), "double");
    this.stream.add(
      "invert",
      { out, matrix, symmetric: this.symmetric },
      { phase: "precondition", flops: 2 * depth ** 3 },
    );
    return out.move();
  }
}
