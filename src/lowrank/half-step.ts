import type { Block } from "../blocks/block.js";
import { orthonormalise } from "../blocks/orthonormalise.js";
import { conjugateGradients } from "../krylov/conjugate-gradients.js";
import { gmres } from "../krylov/gmres.js";
import { Stop } from "../krylov/krylov.js";
import { isDefinite } from "../operator/equation.js";
import { leadingGram } from "../operator/project.js";
import { opposite, type Side, type SideName } from "../operator/side.js";
import type { ActivePairs } from "./active-pairs.js";
import { halfStepSystem, type Start } from "./half-step-system.js";

export interface Relaxation extends Start {
  readonly tolerance: number;
  /** The other side has just been through `makeBasis`. */
  readonly hasBasis?: boolean;
}

/** Makes the columns that the half-step of `side` solves against orthonormal. `squaredSines` is for `orthonormalise`. */
export function makeBasis(active: ActivePairs, side: SideName, { start, zeroFrom }: Start, squaredSines?: Block): void {
  const { equation, factors } = active;
  const other = opposite(side);
  const correcting = start === "correction";
  orthonormalise(equation.space, factors[other], factors[side], {
    gramOf: equation.hasEnergyBasis && correcting ? (y) => leadingGram(equation[other], y) : undefined,
    rowWeights: equation[other].parts.rowWeights,
    lossy: correcting,
    zeroFrom: active.areAll ? zeroFrom : undefined,
    squaredSines,
  });
}

/** A Krylov method loses much by starting again, so it may take many steps where they are cheap. */
function maxIterations({ height }: Side, columns: number): number {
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
  const { space } = equation;
  const other = opposite(side);
  const [x, q] = [active.factors[side], active.factors[other]];
  if (how.start === "fresh") x.clear();
  if (!how.hasBasis) makeBasis(active, side, how);
  // The workers make the basis while the rest is recorded. For one column that is not worth a program.
  if (x.columns > 1) await space.keepBusy();

  const energyBasis = equation.hasEnergyBasis && how.start === "correction";
  const leadingIsIdentity = energyBasis || equation[other].parts.leadingIsIdentity;
  const system = halfStepSystem(active, side, how, leadingIsIdentity);
  using reduced = system.reduced;
  using operator = system.operator;
  using residual = system.residual;
  // For one column the reduced leading matrix is a number, which changes no iterate of CG.
  const skipsReduced = leadingIsIdentity || (equation.hasEnergyBasis && q.columns === 1);
  const inverse = await equation.preconditioner[side].forHalfStep(reduced, skipsReduced);
  const precondition = (out: Block, r: Block): Block => space.preconditioning(() => inverse.solve(out, r));

  const log = how.negligible ? equation.krylov.rough() : equation.krylov;
  const limit = Math.min(equation.iterationLimit, maxIterations(equation[side], x.columns));
  const stop = new Stop(log, how.tolerance, limit, system.rhsSquares);
  const krylov = isDefinite(equation) ? conjugateGradients : gmres;
  await krylov({ apply: operator.apply, precondition }, x, residual, stop);
  for (const owned of inverse.owns ?? []) owned[Symbol.dispose]();
}
