import type { ActivePairs } from "./active-pairs.js";
import { conjugateGradients } from "./conjugate-gradients.js";
import { gmres } from "./gmres.js";
import { halfStepSystem, type Start } from "./half-step-system.js";
import { clear } from "./operations.js";
import { orthonormalise } from "./orthonormalise.js";
import { opposite, type Side, type SideName } from "./side.js";

export interface Relaxation extends Start {
  readonly tolerance: number;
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

  const leadingIsIdentity = energyBasis || equation[other].parts.leadingIsIdentity;
  const system = halfStepSystem(active, side, how, leadingIsIdentity);
  using reduced = system.reduced;
  using operator = system.operator;
  using residual = system.residual;
  using reference = system.rhsSquares;
  // For one column the reduced leading matrix is a number, which changes no iterate of CG.
  const skipsReduced = leadingIsIdentity || (equation.hasEnergyBasis && q.columns === 1);
  using approximation = await equation.preconditioners[side].prepare(reduced, skipsReduced);

  const goal = { tolerance: how.tolerance, reference, mostSteps: mostSteps(equation[side], x.columns) };
  const krylov = equation.symmetric ? conjugateGradients : gmres;
  await krylov(stream, { apply: operator.apply, approximation }, x, residual, goal, equation.krylov);
}
