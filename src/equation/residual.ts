// Products with the residual `R = f g^T - sum_i K_i U G_i^T`, which is never formed. For the left side the product
// is `R q`; for the right, `R^T q`.
import { TRANSPOSE_B } from "../kernels/kernels.js";
import { type Block, ELEMENT_BYTES } from "../parallel/block.js";
import { partStart } from "../parallel/partition.js";
import type { ScaledEquation } from "./equation.js";
import type { Factors } from "./factors.js";
import { clear, combine, dot, inner, inPrecision, product } from "./operations.js";
import type { Pairs } from "./pairs.js";
import { opposite, type Reduced, type SideName } from "./side.js";

/** The intermediate products for all terms may take this much, or twice a factor. */
const ROOM_BYTES = 2 ** 24;

/**
 * `out += alpha A(factors) q`, computed in the precision of the factors. `projected` is shown the projections of the
 * other side's factor, for some columns of `q` at a time.
 */
export function addPairsTimes(
  equation: ScaledEquation,
  side: SideName,
  out: Block,
  alpha: number,
  factors: Factors,
  q: Block,
  projected?: (reduced: Reduced, firstColumn: number) => void,
): void {
  const { stream } = equation;
  const [x, y] = [factors[side], factors[opposite(side)]];
  if (x.columns === 0) return;
  const converts = x.element !== out.element;
  using basis = inPrecision(stream, q, x.element);
  using sum = converts ? stream.block(out.rows, out.columns, x.element) : out.rowRange(0);
  if (converts) clear(stream, sum);
  const bytes = q.columns < x.columns ? equation[side].height * q.columns * ELEMENT_BYTES[x.element] : 0;
  const parts = Math.min(q.columns, Math.ceil(bytes / Math.max(ROOM_BYTES, 16 * x.size)) || 1);
  for (let part = 0; part < parts; part++) {
    const range = [partStart(q.columns, part, parts), partStart(q.columns, part + 1, parts)] as const;
    using reduced = equation[opposite(side)].project(y, basis.columnRange(...range));
    projected?.(reduced, range[0]);
    equation[side].addApplied(sum.columnRange(...range), alpha, x, reduced);
  }
  if (converts) combine(stream, out, 1, sum, 1);
}

/** The residual of the sum of `parts`, times `q`. */
export function residualTimes(equation: ScaledEquation, side: SideName, parts: readonly Factors[], q: Block): Block {
  using small = inner(equation.stream, equation.rhs[opposite(side)], q, "project");
  using out = product(equation.stream, equation.rhs[side], small, 0, "apply");
  for (const factors of parts) addPairsTimes(equation, side, out, -1, factors, q);
  return out.move();
}

/** `‖R‖_F`, from a few rows or columns of `R` at a time. */
export async function exactResidualNorm(pairs: Pairs): Promise<number> {
  const { equation } = pairs;
  const { stream, left, right, rhs } = equation;
  const side = left.height * right.size <= right.height * left.size ? "left" : "right";
  const other = equation[opposite(side)];
  const width = Math.max(8, Math.min(256, Math.floor(2 ** 24 / equation[side].size)));
  let squares = 0;
  for (let first = 0; first < other.size; first += width) {
    const count = Math.min(width, other.size - first);
    using out = product(stream, rhs[side], rhs[opposite(side)].rowRange(first, first + count), TRANSPOSE_B, "apply");
    if (pairs.rank > 0) {
      using reduced = other.projectOnRows(pairs.factor(opposite(side)), first, count);
      equation[side].addApplied(out, -1, pairs.factor(side), reduced);
    }
    squares += await dot(stream, out, out);
  }
  return Math.sqrt(squares);
}
