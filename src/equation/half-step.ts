import type { Block, Precision } from "../parallel/block.js";
import type { ActivePairs } from "./active-pairs.js";
import { conjugateGradients } from "./conjugate-gradients.js";
import { gmres } from "./gmres.js";
import { clear, combine, dotInto, inPrecision, partialsFor } from "./operations.js";
import { orthonormalise } from "./orthonormalise.js";
import { addPairsTimes, residualTimes } from "./residual.js";
import { type Operator, opposite, Reduced, type Side, type SideName } from "./side.js";

export interface Relaxation {
  readonly tolerance: number;
  /**
   * "fresh" starts from zero and "warm" from the current factor; the tolerance is relative to the half-step's own
   * right-hand side, and the basis is orthonormal, as in the paper. "correction" starts from the current factor, with
   * the tolerance relative to the first residual, and takes the basis that is cheapest.
   */
  readonly start: "fresh" | "warm" | "correction";
  /** The active pairs from this one on are known to be zero on the side that is solved for. */
  readonly zeroFrom?: number;
}

/** A Krylov method loses much by starting again, so it may take many steps where they are cheap. */
function mostSteps({ height }: Side, columns: number): number {
  return Math.round(Math.min(20_000, Math.max(200, 2e8 / (height * columns))));
}

/**
 * The step that every method is made of. With the other side's active columns made orthonormal as `Q`, and all other
 * pairs `(Vc, Wc)` fixed, it solves for the active columns `X` of `side`. For the left side that is
 *
 *     sum_i K_i X (Q^T G_i Q)^T = f (g^T Q) - sum_i K_i Vc (Q^T G_i Wc)^T
 */
export async function relax(active: ActivePairs, side: SideName, how: Relaxation): Promise<void> {
  const { equation } = active;
  const { stream } = equation;
  const other = opposite(side);
  const [x, q] = [active.factors[side], active.factors[other]];
  const correcting = how.start === "correction";
  if (how.start === "fresh") clear(stream, x);
  const energyBasis = equation.hasEnergyBasis && correcting;
  await orthonormalise(equation, q, x, {
    weighting: energyBasis ? equation[other] : undefined,
    side: equation[other],
    lossy: correcting,
  });

  const precision = active.head !== undefined && equation.symmetric ? "single" : "double";
  const leadingIsIdentity = energyBasis || equation[other].parts.leadingIsIdentity;
  const system = columnSystem(active, side) ?? blockSystem(active, side, precision, leadingIsIdentity);
  using reduced = system.reduced;
  using reference = partialsFor(stream, x);
  using operator = equation[side].operator(reduced);
  using residual = firstResidual(active, side, { ...system, operator }, how, reference);
  // For one column the reduced leading matrix is a number, which changes no iterate of CG.
  const skipsReduced = leadingIsIdentity || (equation.hasEnergyBasis && q.columns === 1);
  using approximation = await equation.preconditioners[side].prepare(reduced, skipsReduced);

  const goal = { tolerance: how.tolerance, reference, mostSteps: mostSteps(equation[side], x.columns) };
  const krylov = equation.symmetric ? conjugateGradients : gmres;
  await krylov(stream, { apply: operator.apply, approximation }, x, residual, goal, equation.krylov);
}

/** A half-step's reduced matrices `Q^T M_i Q`, and its right-hand side in double precision. */
interface HalfStepSystem {
  readonly reduced: Reduced;
  readonly rhs: Block;
}

function blockSystem(
  { equation, factors, fixed }: ActivePairs,
  side: SideName,
  precision: Precision,
  leadingIsIdentity: boolean,
): HalfStepSystem {
  const q = factors[opposite(side)];
  using basis = inPrecision(equation.stream, q, precision);
  const reduced = equation[opposite(side)].reduce(basis, leadingIsIdentity && precision === "single");
  return { reduced, rhs: residualTimes(equation, side, fixed, q) };
}

/** For one pair, a single pass over each side gives the whole system. */
function columnSystem({ equation, factors, fixed }: ActivePairs, side: SideName): HalfStepSystem | undefined {
  const other = opposite(side);
  const [applying, projecting] = [equation[side].singleColumn, equation[other].singleColumn];
  if (factors.rank > 1 || !applying || !projecting) return undefined;
  const q = factors[other];
  using projections = projecting.project([q, ...fixed.map((part) => part[other])], q);
  const [own, ...others] = projections.list;
  const rhs = residualTimes(equation, side, [], q);
  applying.subtractApplied(
    rhs,
    fixed.map((part) => part[side]),
    others,
  );
  return { reduced: new Reduced(own.move(), "stacked", 1), rhs };
}

/** The residual of the starting guess, in the precision of `reduced`. Takes over `rhs`, and fills `reference` for the tolerance. */
function firstResidual(
  active: ActivePairs,
  side: SideName,
  { reduced, rhs, operator }: HalfStepSystem & { readonly operator: Operator },
  how: Relaxation,
  reference: Block,
): Block {
  const { equation, factors } = active;
  const { stream } = equation;
  const [x, q] = [factors[side], factors[opposite(side)]];
  const precision = reduced.block.element;
  using single = precision === "single" ? stream.block(x.rows, x.columns, precision) : undefined;
  using exact = rhs.move();
  if (how.start !== "correction") dotInto(stream, reference, exact, exact);

  // The large pairs cancel most of the right-hand side, and only what they leave can be rounded.
  const known = how.start === "fresh" ? 0 : (how.zeroFrom ?? x.columns);
  const head = single ? Math.min(active.head ?? known, known) : 0;
  addPairsTimes(equation, side, exact, -1, factors.range(0, head), q);
  if (single) combine(stream, single, 1, exact, 0);
  using residual = (single ?? exact).move();
  exact[Symbol.dispose]();
  if (known === 1 && x.columns === 1) {
    using image = stream.block(x.rows, 1);
    operator.apply(image, x);
    combine(stream, residual, -1, image, 1);
  } else if (head < known) {
    using tail = inPrecision(stream, x.columnRange(head, known), precision);
    equation[side].addApplied(residual, -1, tail, reduced.from(head));
    if (reduced.leadingIsIdentity) {
      using leading = equation[side].leadingTimes(tail);
      combine(stream, residual.columnRange(head, known), -1, leading, 1);
    }
  }
  if (how.start === "correction") dotInto(stream, reference, residual, residual);
  return residual.move();
}
