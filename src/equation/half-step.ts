import type { Block, Precision } from "../parallel/block.js";
import { conjugateGradients } from "./conjugate-gradients.js";
import type { Equation } from "./equation.js";
import { gmres } from "./gmres.js";
import type { System } from "./krylov.js";
import { clear, combine, copyOf, dotPartials, gatherColumns, inPrecision, scatterColumns } from "./operations.js";
import { orthonormalise } from "./orthonormalise.js";
import type { Pairs } from "./pairs.js";
import { addPairsTimes, residualTimes, rhsTimes } from "./residual.js";
import { opposite, type Reduced, type SideName } from "./side.js";

export interface Relaxation {
  readonly tolerance: number;
  /**
   * "fresh" starts from zero and "warm" from the current factor; the tolerance is relative to the half-step's own
   * right-hand side, and the basis is orthonormal, as in the paper. "correction" starts from the current factor, with
   * the tolerance relative to the first residual, and takes the basis that is cheapest.
   */
  readonly start: "fresh" | "warm" | "correction";
  /** The pairs from this one on are known to be zero on the side that is solved for. */
  readonly zeroFrom?: number;
}

const MOST_STEPS = 500;
/** A correction that falls short is taken up again by the next sweep. */
const MOST_CORRECTION_STEPS = 100;
const LEAST_SINGLE_COLUMNS = 4;

/** What one half-step works on: the active columns of both factors, and the operator projected on the basis. */
interface Frame {
  readonly pairs: Pairs<Equation>;
  readonly side: SideName;
  readonly x: Block;
  readonly q: Block;
  readonly reduced: Reduced;
  readonly head: number;
  readonly precision: Precision;
}

/**
 * The step that every method is made of. With the other side's `active` columns made orthonormal as `Q`, and all
 * other pairs `(Vc, Wc)` fixed, it solves for the `active` columns `X` of `side`. For the left side that is
 *
 *     sum_i K_i X (Q^T G_i Q)^T = f (g^T Q) - sum_i K_i Vc (Q^T G_i Wc)^T
 */
export async function relax(
  pairs: Pairs<Equation>,
  side: SideName,
  active: readonly number[],
  how: Relaxation,
): Promise<void> {
  const { equation } = pairs;
  const { stream } = equation;
  const other = opposite(side);
  const everyPair = active.length === pairs.rank;
  const inPlace = everyPair && active.length > 1;
  pairs.observer?.(active);
  using x = inPlace ? pairs.factor(side) : gatherColumns(stream, pairs.factor(side), active);
  using q = inPlace ? pairs.factor(other) : gatherColumns(stream, pairs.factor(other), active);
  if (how.start === "fresh") clear(stream, x);
  const energyBasis = equation.hasEnergyBasis && (how.start === "correction" || active.length === 1);
  await orthonormalise(equation, q, x, {
    weighting: energyBasis ? equation[other] : undefined,
    lossy: how.start === "correction",
  });
  if (!inPlace) {
    scatterColumns(stream, pairs.factor(side), active, x);
    scatterColumns(stream, pairs.factor(other), active, q);
  }

  const mixed = equation.allowsSingle && active.length >= LEAST_SINGLE_COLUMNS;
  const head = mixed ? pairs.headLength(await pairs.sizes()) : pairs.rank;
  const precision = mixed && equation.symmetric ? "single" : "double";
  const leadingIsIdentity = energyBasis || equation[other].parts.leadingIsIdentity;
  using reduced = reduce(equation, other, q, precision, leadingIsIdentity && precision === "single");
  const frame: Frame = { pairs, side, x, q, reduced, head, precision };
  using start = everyPair ? startForAll(frame, how) : startForSome(frame, how);
  using approximation = await equation.preconditioners[side].prepare(reduced, leadingIsIdentity);

  const system: System = { apply: (out, block) => equation[side].apply(out, block, reduced), approximation };
  const mostSteps = how.start === "correction" ? MOST_CORRECTION_STEPS : MOST_STEPS;
  const goal = { tolerance: how.tolerance, reference: start.reference, mostSteps };
  using correction = await (equation.symmetric ? conjugateGradients : gmres)(
    stream,
    system,
    start.residual,
    goal,
    equation.krylov,
  );
  combine(stream, x, 1, correction, 1);
  if (!inPlace) scatterColumns(stream, pairs.factor(side), active, x);
}

function reduce(
  equation: Equation,
  side: SideName,
  q: Block,
  precision: Precision,
  leadingIsIdentity: boolean,
): Reduced {
  using basis = inPrecision(equation.stream, q, precision);
  return equation[side].reduce(basis, leadingIsIdentity);
}

/** The first residual, and the partial sums of the squared norm that the tolerance is relative to. */
class Start implements Disposable {
  readonly residual: Block;
  readonly reference: Block;

  constructor(residual: Block, reference: Block) {
    [this.residual, this.reference] = [residual.move(), reference.move()];
  }

  [Symbol.dispose](): void {
    this.residual[Symbol.dispose]();
    this.reference[Symbol.dispose]();
  }
}

/** With no pair fixed, the reduced matrices serve for the residual too. */
function startForAll({ pairs, side, x, q, reduced, head, precision }: Frame, how: Relaxation): Start {
  const { equation } = pairs;
  const { stream } = equation;
  const known = how.zeroFrom ?? x.columns;
  using exact = rhsTimes(equation, side, q);
  using rhsSquares = how.start === "correction" ? undefined : dotPartials(stream, exact, exact);
  const split = precision === "single" ? Math.min(head, known) : 0;
  addPairsTimes(pairs, side, { out: exact, alpha: -1, q, from: 0, to: split, precision: "double" });
  using residual = precision === "single" ? copyOf(stream, exact, precision) : exact.move();
  if (split < known) {
    using tail = inPrecision(stream, x.columnRange(split, known), precision);
    equation[side].addApplied(residual, -1, tail, reduced.from(split));
    if (reduced.leadingIsIdentity) {
      using leading = equation[side].leadingTimes(tail);
      combine(stream, residual.columnRange(split, known), -1, leading, 1);
    }
  }
  return new Start(residual, rhsSquares ?? dotPartials(stream, residual, residual));
}

function startForSome({ pairs, side, x, q, reduced, head, precision }: Frame, how: Relaxation): Start {
  const { equation } = pairs;
  const { stream } = equation;
  using exact = residualTimes(pairs, side, q, head);
  using residual = precision === "single" ? copyOf(stream, exact, precision) : exact.move();
  if (how.start !== "warm") return new Start(residual, dotPartials(stream, residual, residual));
  using current = inPrecision(stream, x, precision);
  using rhs = stream.block(x.rows, x.columns, precision);
  equation[side].apply(rhs, current, reduced);
  combine(stream, rhs, 1, residual, 1);
  return new Start(residual, dotPartials(stream, rhs, rhs));
}
