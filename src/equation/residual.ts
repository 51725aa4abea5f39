// Products with the residual `R = f g^T - sum_i K_i U G_i^T`, which is never formed. For the left side the product
// is `R q`; for the right, `R^T q`.
import { TRANSPOSE_B } from "../kernels/kernels.js";
import { type Block, ELEMENT_BYTES, type Precision } from "../parallel/block.js";
import { partStart } from "../parallel/partition.js";
import type { ScaledEquation } from "./equation.js";
import { clear, combine, dot, inner, inPrecision, product } from "./operations.js";
import type { Pairs } from "./pairs.js";
import { opposite, type SideName } from "./side.js";

/** The intermediate products for all terms may take this much, or twice a factor. */
const ROOM_BYTES = 2 ** 25;
/** Fewer small pairs than this do not repay their conversion to single precision. */
const LEAST_SINGLE_PAIRS = 4;

export function rhsTimes(equation: ScaledEquation, side: SideName, q: Block): Block {
  using small = inner(equation.stream, equation.rhs[opposite(side)], q, "project");
  return product(equation.stream, equation.rhs[side], small, 0, "apply");
}

/** `out += alpha A(pairs from..to) q`, computed in `precision`. */
export function addPairsTimes(
  pairs: Pairs,
  side: SideName,
  {
    out,
    alpha,
    q,
    from,
    to,
    precision,
  }: { out: Block; alpha: number; q: Block; from: number; to: number; precision: Precision },
): void {
  if (from >= to) return;
  const { equation } = pairs;
  const { stream } = equation;
  using x = inPrecision(stream, pairs.factor(side).columnRange(from, to), precision);
  using y = inPrecision(stream, pairs.factor(opposite(side)).columnRange(from, to), precision);
  using basis = inPrecision(stream, q, precision);
  using sum = precision === out.element ? out.rowRange(0) : stream.block(out.rows, out.columns, precision);
  if (precision !== out.element) clear(stream, sum);
  const bytes = q.columns < x.columns ? equation[side].height * q.columns * ELEMENT_BYTES[precision] : 0;
  const parts = Math.min(q.columns, Math.ceil(bytes / Math.max(ROOM_BYTES, 16 * x.size)) || 1);
  for (let part = 0; part < parts; part++) {
    const range = [partStart(q.columns, part, parts), partStart(q.columns, part + 1, parts)] as const;
    using reduced = equation[opposite(side)].project(y, basis.columnRange(...range));
    equation[side].addApplied(sum.columnRange(...range), alpha, x, reduced);
  }
  if (precision !== out.element) combine(stream, out, 1, sum, 1);
}

/** The pairs from `head` on are multiplied in single precision. */
export function residualTimes(pairs: Pairs, side: SideName, q: Block, head: number): Block {
  using out = rhsTimes(pairs.equation, side, q);
  const split = pairs.rank - head < LEAST_SINGLE_PAIRS ? pairs.rank : head;
  addPairsTimes(pairs, side, { out, alpha: -1, q, from: 0, to: split, precision: "double" });
  addPairsTimes(pairs, side, { out, alpha: -1, q, from: split, to: pairs.rank, precision: "single" });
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
