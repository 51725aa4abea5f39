// The linear system of a half-step, in the cheapest way for one pair, for some, and for all.
import { type Block, Blocks, type Precision } from "../parallel/block.js";
import type { Stream } from "../parallel/stream.js";
import type { ActivePairs } from "./active-pairs.js";
import { combine, copyOf, dotPartials, inPrecision } from "./operations.js";
import { Reduced } from "./reduced.js";
import { addPairsTimes, rhsTimes } from "./residual.js";
import { type Operator, opposite, type SideName } from "./side.js";

export interface Start {
  /**
   * "fresh" starts from zero and "warm" from the current factor; the tolerance is relative to the half-step's own
   * right-hand side, and the basis is orthonormal, as in the paper. "correction" starts from the current factor, with
   * the tolerance relative to the first residual, and takes the basis that is cheapest.
   */
  readonly start: "fresh" | "warm" | "correction";
  /** The active pairs from this one on are known to be zero on the side that is solved for. */
  readonly zeroFrom?: number;
}

/** The caller disposes of each part. */
export interface HalfStepSystem {
  /** `Q^T M_i Q` */
  readonly reduced: Reduced;
  readonly operator: Operator;
  /** That of the starting guess, in the precision of `reduced`. */
  readonly residual: Block;
  /** Partial sums of the squared norm of the right-hand side. Left out where the first residual stands for it. */
  readonly rhsSquares?: Block;
}

/** `leadingIsIdentity` says that the basis is orthonormal in the inner product of its side's leading matrix. */
export function halfStepSystem(
  active: ActivePairs,
  side: SideName,
  how: Start,
  leadingIsIdentity: boolean,
): HalfStepSystem {
  const precision = active.mixed && active.equation.symmetric ? "single" : "double";
  const skipsLeading = leadingIsIdentity && precision === "single";
  if (active.areAll) return forAllPairs(active, side, how, precision, skipsLeading);
  return forOnePair(active, side, how) ?? forSomePairs(active, side, how, precision, skipsLeading);
}

/** The largest pairs cancel most of the right-hand side, so their precision is that of the residual. */
function precisionOfSum(parts: readonly Block[]): Precision {
  return parts[0]?.element ?? "double";
}

/** A single pass over each side gives the reduced matrices and the right-hand side. */
function forOnePair(active: ActivePairs, side: SideName, { start }: Start): HalfStepSystem | undefined {
  const { equation, factors } = active;
  const { stream } = equation;
  const other = opposite(side);
  const applying = equation[side].singleColumn;
  const projecting = equation[other].singleColumn;
  if (factors.rank > 1 || !applying || !projecting) return undefined;
  const q = factors[other];
  const fixed = active.fixedParts();
  const precision = equation.symmetric ? precisionOfSum(fixed[side]) : "double";
  // A new pair is smaller than the last one, so it may be solved for in that one's precision.
  const working = start === "fresh" && equation.symmetric ? (fixed[side].at(-1)?.element ?? precision) : precision;
  using projections = projecting.project(fixed[other], q, [{ columns: 1, element: working }, ...fixed[side]]);
  using sum = rhsTimes(equation, side, q, precision);
  applying.subtractApplied(sum, fixed[side], projections.list.slice(1));
  const residual = working === precision ? sum.move() : copyOf(stream, sum, working);
  const rhsSquares = start === "warm" ? dotPartials(stream, residual, residual) : undefined;
  const reduced = new Reduced(projections.list[0].move(), "stacked", 1);
  const operator = applying.operator(reduced.block);
  if (start !== "fresh") {
    using image = stream.block(residual.rows, 1, precision);
    using x = inPrecision(stream, factors[side], precision);
    operator.apply(image, x);
    combine(stream, residual, -1, image, 1);
  }
  return { reduced, operator, residual, rhsSquares };
}

/** The residual is that of all pairs together, whose projections hold the reduced matrices too. */
function forSomePairs(
  active: ActivePairs,
  side: SideName,
  { start }: Start,
  precision: Precision,
  skipsLeading: boolean,
): HalfStepSystem {
  const { equation, factors } = active;
  const { stream } = equation;
  const { rank } = factors;
  const q = factors[opposite(side)];
  const { terms } = equation[side].parts;
  const reduced = new Reduced(stream.block(terms * rank, rank, precision), "stacked", rank, skipsLeading);
  const parts = active.amongAllParts();
  const placements = active.placeIn(parts[opposite(side)]);
  using sum = rhsTimes(equation, side, q, precision === "single" ? precisionOfSum(parts[side]) : precision);
  addPairsTimes(equation, side, sum, -1, parts, q, (projections, firstColumn) => {
    const copies = placements.map(({ places, firstActive }, at) => ({
      out: new Reduced(reduced.block.rowRange(firstActive).columnRange(firstColumn), "stacked", rank),
      source: projections.parts[at],
      rows: places,
    }));
    projections.copy(copies);
  });
  const residual = sum.element === precision ? sum.move() : copyOf(stream, sum, precision);
  const operator = equation[side].operator(reduced);
  if (start === "correction") return { reduced, operator, residual };
  // It only scales the tolerance, so a term that outweighs the others may stand for them.
  const leadingRules = equation.preconditionerName === "mean-based" && equation[side].parts.firstTerm === 0;
  using x = inPrecision(stream, factors[side], precision);
  using rhs = copyOf(stream, residual);
  equation[side].addApplied(rhs, 1, x, leadingRules ? reduced.leadingTerm() : reduced);
  return { reduced, operator, residual, rhsSquares: dotPartials(stream, rhs, rhs) };
}

/** The first `head` columns as they are, and a copy of the others in single precision. */
function splitAt(stream: Stream, x: Block, head: number): Blocks {
  const large = x.columnRange(0, Math.min(head, x.columns));
  const small = head < x.columns ? [copyOf(stream, x.columnRange(head), "single")] : [];
  return new Blocks(large.columns > 0 ? [large, ...small] : small);
}

function forAllPairs(
  active: ActivePairs,
  side: SideName,
  how: Start,
  precision: Precision,
  skipsLeading: boolean,
): HalfStepSystem {
  const { equation, factors } = active;
  const { stream } = equation;
  const x = factors[side];
  const q = factors[opposite(side)];
  using basis = inPrecision(stream, q, precision);
  const reduced = equation[opposite(side)].reduce(basis, skipsLeading);
  basis[Symbol.dispose]();

  // The large pairs cancel most of the right-hand side, and only what they leave can be rounded.
  const known = how.start === "fresh" ? 0 : (how.zeroFrom ?? x.columns);
  const { heads } = active;
  const head = precision === "single" ? Math.min(Math.max(heads.left, heads.right), known) : 0;
  const exact = heads[side] > 0 && head > 0;
  using rounded = exact ? stream.block(x.rows, x.columns, precision) : undefined;
  using sum = rhsTimes(equation, side, q, exact ? "double" : precision);
  const rhsSquares = how.start === "correction" ? undefined : dotPartials(stream, sum, sum);
  using left = splitAt(stream, factors.left.columnRange(0, head), heads.left);
  using right = splitAt(stream, factors.right.columnRange(0, head), heads.right);
  addPairsTimes(equation, side, sum, -1, { left: left.list, right: right.list }, q);
  if (rounded) combine(stream, rounded, 1, sum, 0);
  const residual = (rounded ?? sum).move();
  for (const used of [sum, left, right]) used[Symbol.dispose]();
  if (head < known) {
    using tail = inPrecision(stream, x.columnRange(head, known), precision);
    equation[side].addApplied(residual, -1, tail, reduced.from(head));
    if (skipsLeading) {
      using leading = equation[side].leadingTimes(tail);
      combine(stream, residual.columnRange(head, known), -1, leading, 1);
    }
  }
  return { reduced, operator: equation[side].operator(reduced), residual, rhsSquares };
}
