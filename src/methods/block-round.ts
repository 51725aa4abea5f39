// One round of the block method: new directions, then a half-step on each side.
import { orthonormalise } from "../blocks/orthonormalise.js";
import { ActivePairs } from "../lowrank/active-pairs.js";
import { relax } from "../lowrank/half-step.js";
import { findNegligible, type Negligible, roughResidualColumns } from "../lowrank/negligible.js";
import type { Sketch } from "../lowrank/sketch.js";
import { leadingTimes } from "../operator/apply.js";
import type { RoundPlan } from "./block-growth.js";
import type { Run } from "./run.js";

export interface Round extends RoundPlan {
  readonly negligible: Negligible | undefined;
}

/** Each measurement has this many random columns of the residual, or more. */
export const FIRST_PROBES = 16;

/** The later steps of a screened half-step leave nearly everything out, so it can afford to go this much further. */
const SCREENED_REDUCTION = 0.4;

/** Appends the new pairs. They point along the preconditioned residual, and have no right vectors yet. */
export async function startRound({ pairs, monitor }: Run, sketch: Sketch, plan: RoundPlan): Promise<Round> {
  const { growth, error } = plan;
  const negligible = await findNegligible(pairs, error, monitor.checks[monitor.checks.length - 1].residual);
  if (growth > 0) {
    using residual =
      negligible && growth > FIRST_PROBES
        ? roughResidualColumns(pairs, growth, negligible)
        : sketch.randomColumns(growth);
    pairs.extend(growth);
    const added = pairs.range(pairs.rank - growth, pairs.rank);
    const { space, preconditioner } = pairs.equation;
    space.preconditioning(() => preconditioner.left.directions(added.left, residual));
    added.right.clear();
  }
  return { ...plan, negligible };
}

export async function finishRound({ pairs }: Run, { growth, reduction, isRepair, negligible }: Round): Promise<void> {
  const known = pairs.rank - growth;
  {
    using active = ActivePairs.of(pairs, pairs.all().slice(isRepair ? known : 0));
    const how = {
      tolerance: (negligible ? SCREENED_REDUCTION : 1) * reduction,
      start: "correction",
      negligible,
    } as const;
    await relax(active, "right", { ...how, zeroFrom: known });
    await relax(active, "left", how);
  }
  if (!isRepair) return;
  // Trimming, and the result, expect all right vectors to be orthonormal, as a whole round leaves them.
  const { space, right } = pairs.equation;
  pairs.prepareToChange();
  await orthonormalise(space, pairs.factor("right"), pairs.factor("left"), {
    innerProduct: (y) => leadingTimes(right, y),
    rowWeights: right.parts.rowWeights,
    lossy: true,
  });
}
