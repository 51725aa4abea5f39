// The linear system of a half-step, in the cheapest way for one pair, for some, and for all.
import type { Block, Precision } from "../blocks/block.js";
import type { Scalar } from "../blocks/scalar.js";
import { addApplied, type Operator, operatorOf } from "../operator/apply.js";
import { type Equation, isDefinite } from "../operator/equation.js";
import { project, reduce } from "../operator/project.js";
import { Reduced } from "../operator/reduced.js";
import { addPairsTimes, rhsTimes } from "../operator/residual.js";
import { opposite, type SideName } from "../operator/side.js";
import type { ActivePairs } from "./active-pairs.js";
import { type Negligible, screeningOf } from "./negligible.js";

export interface Start {
  /**
   * "fresh" starts from zero and "warm" from the current factor; the tolerance is relative to the half-step's own
   * right-hand side, and the basis is orthonormal, as in the paper. "correction" starts from the current factor, with
   * the tolerance relative to the first residual, and takes the basis that is cheapest.
   */
  readonly start: "fresh" | "warm" | "correction";
  /** The active pairs from this one on are known to be zero on the side that is solved for. */
  readonly zeroFrom?: number;
  /** For a correction of all pairs. */
  readonly negligible?: Negligible;
}

/** The caller disposes of the first three. */
export interface HalfStepSystem {
  /** `Q^T M_i Q` */
  readonly reduced: Reduced;
  readonly operator: Operator;
  /** That of the starting guess, in the precision of `reduced`. */
  readonly residual: Block;
  /** The squared norm of the right-hand side. Left out where the first residual stands for it. */
  readonly rhsSquares?: Scalar;
}

/** `leadingIsIdentity` says that the basis is orthonormal in the inner product of its side's leading matrix. */
export function halfStepSystem(
  active: ActivePairs,
  side: SideName,
  how: Start,
  leadingIsIdentity: boolean,
): HalfStepSystem {
  const precision = active.mixed && isDefinite(active.equation) ? "single" : "double";
  const skipsLeading = leadingIsIdentity && precision === "single";
  if (active.areAll) return forAllPairs(active, side, how, precision, skipsLeading);
  return forOnePair(active, side, how) ?? forSomePairs(active, side, how, precision, skipsLeading);
}

/** The largest pairs cancel most of the right-hand side, so their precision is that of the residual. */
function precisionOfSum(parts: readonly Block[]): Precision {
  return parts[0]?.precision ?? "double";
}

/** A single pass over each side gives the reduced matrices and the right-hand side. */
function forOnePair(active: ActivePairs, side: SideName, { start }: Start): HalfStepSystem | undefined {
  const { equation, factors } = active;
  const other = opposite(side);
  if (factors.rank > 1 || !equation.singleColumn) return undefined;
  const { [side]: applying, [other]: projecting } = equation.singleColumn;
  const q = factors[other];
  const fixed = active.fixedParts();
  const precision = isDefinite(equation) ? precisionOfSum(fixed[side]) : "double";
  // A new pair is smaller than the last one, so it may be solved for in that one's precision.
  const working = start === "fresh" && isDefinite(equation) ? (fixed[side].at(-1)?.precision ?? precision) : precision;
  using projections = projecting.project(fixed[other], q, [{ columns: 1, precision: working }, ...fixed[side]]);
  using sum = rhsTimes(equation, side, q, precision);
  applying.subtractApplied(sum, fixed[side], projections.list.slice(1));
  const residual = working === precision ? sum.move() : sum.copy(working);
  const rhsSquares = start === "warm" ? residual.dot(residual) : undefined;
  const reduced = new Reduced(projections.list[0].move(), "stacked", 1);
  const operator = applying.operator(reduced.block);
  if (start !== "fresh") {
    using image = residual.like(residual.rows, 1, precision);
    using x = factors[side].inPrecision(precision);
    operator.apply(image, x);
    residual.addScaled(-1, image);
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
  const { rank } = factors;
  const q = factors[opposite(side)];
  const { terms } = equation[side].parts;
  const reduced = new Reduced(
    equation.space.block(terms * rank, rank, precision),
    "stacked",
    rank,
    skipsLeading ? 0 : undefined,
  );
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
  const residual = sum.precision === precision ? sum.move() : sum.copy(precision);
  const operator = operatorOf(equation[side], reduced);
  if (start === "correction") return { reduced, operator, residual };
  // It only scales the tolerance, so a term that outweighs the others may stand for them.
  using x = factors[side].inPrecision(precision);
  using rhs = residual.copy();
  addApplied(equation[side], rhs, 1, x, equation.leadingDominates ? reduced.leadingTerm() : reduced);
  return { reduced, operator, residual, rhsSquares: rhs.dot(rhs) };
}

/** An indefinite leading matrix can be singular on `trial`. Tested against `M_0⁻¹ trial`, it is the identity. */
function testBasis({ leading, leadingDominates }: Equation, side: SideName, trial: Block): Block | undefined {
  if (!leading.indefinite || !leadingDominates) return undefined;
  const tests = trial.like();
  leading.inverses[side].solve(tests, trial);
  return tests;
}

function forAllPairs(
  active: ActivePairs,
  side: SideName,
  how: Start,
  precision: Precision,
  skipsLeading: boolean,
): HalfStepSystem {
  const { equation, factors } = active;
  const other = opposite(side);
  const [x, trial] = [factors[side], factors[other]];
  const doubleColumns = precision === "single" ? active.doubleColumns : { left: 0, right: 0 };
  using tests = testBasis(equation, other, trial);
  const q = tests ?? trial;
  using basis = trial.inPrecision(precision);
  const screening = how.negligible && screeningOf(equation, side, q, how.negligible);
  using screen = screening?.forBasis(basis, x);
  const reduced = tests
    ? project(equation[other], [basis], tests).parts[0]
    : reduce(equation[other], basis, skipsLeading, { screen, precise: trial.columnRange(0, doubleColumns[other]) });
  basis[Symbol.dispose]();

  // The large pairs cancel most of the right-hand side, and only what they leave can be rounded.
  const known = how.start === "fresh" ? 0 : (how.zeroFrom ?? x.columns);
  const large = Math.min(doubleColumns.left, doubleColumns.right, known);
  using rounded = large > 0 ? x.like(x.rows, x.columns, precision) : undefined;
  using sum = rhsTimes(equation, side, q, rounded ? "double" : precision);
  const rhsSquares = how.start === "correction" ? undefined : sum.dot(sum);
  addPairsTimes(equation, side, sum, -1, factors.range(0, large).asParts(), q);
  const residual = (rounded?.assign(sum) ?? sum).move();
  sum[Symbol.dispose]();
  const allowance = screening?.allowance;
  if (large < known) {
    using tail = x.columnRange(large, known).inPrecision(precision);
    const precise = x.columnRange(large, Math.min(doubleColumns[side], known));
    addApplied(equation[side], residual, -1, tail, reduced.from(large), { allowance, precise });
  }
  return { reduced, operator: operatorOf(equation[side], reduced, allowance), residual, rhsSquares };
}
