// Products with the residual `R = f g^T - sum_i K_i U G_i^T`, which is never formed. For the left side the product
// is `R q`; for the right, `R^T q`.
import type { Block } from "../blocks/block.js";
import { inner, product, TRANSPOSE_B } from "../blocks/products.js";
import { ELEMENT_BYTES, type Precision } from "../runtime/addresses.js";
import { partStart } from "../runtime/partition.js";
import { addApplied } from "./apply.js";
import type { ScaledEquation } from "./equation.js";
import { project, projectOnRows } from "./project.js";
import { isNarrow, type Projections } from "./reduced.js";
import { opposite, type Side, type SideName } from "./side.js";

/** Each factor as blocks of consecutive columns, which may differ in precision. The blocks own nothing. */
export type Parts = Record<SideName, readonly Block[]>;

/** The intermediate products for all terms may take this much, or twice a factor. */
const ROOM_BYTES = 2 ** 24;

/** `out += alpha A(parts) q`. `projected` is shown the other side's projections, for some columns of `q` at a time. */
export function addPairsTimes(
  equation: ScaledEquation,
  side: SideName,
  out: Block,
  alpha: number,
  parts: Parts,
  q: Block,
  projected?: (projections: Projections, firstColumn: number) => void,
): void {
  if (parts[side].length === 0) return;
  const ranges = Math.min(q.columns, Math.max(...parts[side].map((x) => rangesFor(equation[side], x, q))));
  for (let range = 0; range < ranges; range++) {
    const [from, to] = [partStart(q.columns, range, ranges), partStart(q.columns, range + 1, ranges)];
    using projections = project(equation[opposite(side)], parts[opposite(side)], q.columnRange(from, to));
    projected?.(projections, from);
    let firstPair = 0;
    for (const x of parts[side]) {
      using reduced = projections.suitedTo(x, firstPair);
      const converts = x.precision !== out.precision;
      using sum = converts ? x.like(out.rows, to - from).clear() : out.columnRange(from, to);
      addApplied(equation[side], sum, alpha, x, reduced);
      if (converts) out.columnRange(from, to).addScaled(1, sum);
      firstPair += x.columns;
    }
  }
}

/** Into how many ranges the columns of `q` must be split for the intermediate products to fit their room. */
function rangesFor({ height }: Side, x: Block, q: Block): number {
  const bytes = isNarrow(q.columns, x.columns) ? height * q.columns * ELEMENT_BYTES[x.precision] : 1;
  return Math.ceil(bytes / Math.max(ROOM_BYTES, 16 * x.size));
}

/** The right-hand side times `q`. */
export function rhsTimes(equation: ScaledEquation, side: SideName, q: Block, precision: Precision = "double"): Block {
  const { rhs } = equation;
  // Pairs that cancel must be summed before they are rounded.
  const working = rhs.cancelled > rhs.norm ? "double" : precision;
  using exact = inner(equation[opposite(side)].rhsIn(q.precision), q, 0, "project");
  using small = exact.inPrecision(working);
  using out = product(equation[side].rhsIn(working), small, 0, "apply");
  return working === precision ? out.move() : out.copy(precision);
}

export function residualTimes(equation: ScaledEquation, side: SideName, parts: Parts, q: Block): Block {
  using out = rhsTimes(equation, side, q);
  addPairsTimes(equation, side, out, -1, parts, q);
  return out.move();
}

/** `‖R‖_F`, from a few rows or columns of `R` at a time. */
export async function exactResidualNorm(equation: ScaledEquation, factors: Record<SideName, Block>): Promise<number> {
  const { left, right, rhs } = equation;
  const side = left.height * right.size <= right.height * left.size ? "left" : "right";
  const other = equation[opposite(side)];
  const width = Math.max(8, Math.min(256, Math.floor(2 ** 24 / equation[side].size)));
  let squares = 0;
  for (let first = 0; first < other.size; first += width) {
    const count = Math.min(width, other.size - first);
    using out = product(rhs[side], rhs[opposite(side)].rowRange(first, first + count), TRANSPOSE_B, "apply");
    if (factors.left.columns > 0) {
      using reduced = projectOnRows(other, factors[opposite(side)], first, count);
      addApplied(equation[side], out, -1, factors[side], reduced);
    }
    squares += await out.dot(out).read();
  }
  return Math.sqrt(squares);
}
