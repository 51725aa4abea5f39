// The linear system of a half-step, in the cheapest way for one pair, for some, and for all.
import type { Block, Precision } from "../parallel/block.js";
import type { ActivePairs } from "./active-pairs.js";
import { combine, copyOf, dotPartials, inPrecision } from "./operations.js";
import { addPairsTimes, residualTimes } from "./residual.js";
import { type Operator, opposite, Reduced, type SideName } from "./side.js";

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
  /** Partial sums of the squared norm of the right-hand side. Left out for a correction. */
  readonly rhsSquares?: Block;
}

/** `leadingIsIdentity` says that the basis is orthonormal in the inner product of its side's leading matrix. */
export function halfStepSystem(
  active: ActivePairs,
  side: SideName,
  how: Start,
  leadingIsIdentity: boolean,
): HalfStepSystem {
  const precision = active.head !== undefined && active.equation.symmetric ? "single" : "double";
  const skipsLeading = leadingIsIdentity && precision === "single";
  if (active.areAll) return forAllPairs(active, side, how, precision, skipsLeading);
  return forOnePair(active, side, how) ?? forSomePairs(active, side, how, precision, skipsLeading);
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
  using projections = projecting.project([q, ...fixed.map((part) => part[other])], q);
  const residual = residualTimes(equation, side, [], q);
  applying.subtractApplied(
    residual,
    fixed.map((part) => part[side]),
    projections.list.slice(1),
  );
  const rhsSquares = start === "correction" ? undefined : dotPartials(stream, residual, residual);
  const reduced = new Reduced(projections.list[0].move(), "stacked", 1);
  const operator = applying.operator(reduced.block);
  if (start !== "fresh") {
    using image = stream.block(residual.rows, 1);
    operator.apply(image, factors[side]);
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
  using exact = residualTimes(equation, side, [], q);
  for (const { part, places, firstActive } of active.amongAllParts()) {
    addPairsTimes(equation, side, exact, -1, part, q, (projection, firstColumn) => {
      if (places.length === 0) return;
      const out = reduced.block.rowRange(firstActive).columnRange(firstColumn);
      const args = {
        out,
        outDepth: rank,
        projection: projection.block,
        wide: projection.layout === "wide",
        terms,
        places,
      };
      stream.add("pickReduced", args, { phase: "project" });
    });
  }
  const residual = precision === "single" ? copyOf(stream, exact, precision) : exact.move();
  const operator = equation[side].operator(reduced);
  if (start === "correction") return { reduced, operator, residual };
  // It only scales the tolerance, so a term that outweighs the others may stand for them.
  const leadingRules = equation.preconditionerName === "mean-based" && equation[side].parts.firstTerm === 0;
  using x = inPrecision(stream, factors[side], precision);
  using rhs = copyOf(stream, residual);
  equation[side].addApplied(rhs, 1, x, leadingRules ? reduced.leadingTerm() : reduced);
  return { reduced, operator, residual, rhsSquares: dotPartials(stream, rhs, rhs) };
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
  using single = precision === "single" ? stream.block(x.rows, x.columns, precision) : undefined;
  using exact = residualTimes(equation, side, [], q);
  const rhsSquares = how.start === "correction" ? undefined : dotPartials(stream, exact, exact);

  // The large pairs cancel most of the right-hand side, and only what they leave can be rounded.
  const known = how.start === "fresh" ? 0 : (how.zeroFrom ?? x.columns);
  const head = single ? Math.min(active.head ?? known, known) : 0;
  addPairsTimes(equation, side, exact, -1, factors.range(0, head), q);
  if (single) combine(stream, single, 1, exact, 0);
  const residual = (single ?? exact).move();
  exact[Symbol.dispose]();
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
