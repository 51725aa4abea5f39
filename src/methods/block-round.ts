// One round of the block method: new directions, then a half-step on each side.
import type { Block } from "../blocks/block.js";
import { ActivePairs } from "../lowrank/active-pairs.js";
import { makeBasis, relax } from "../lowrank/half-step.js";
import { findNegligible, type Negligible, roughResidualColumns } from "../lowrank/negligible.js";
import type { Sketch } from "../lowrank/sketch.js";
import { Directions, WINDOW } from "./block-directions.js";
import type { RoundPlan } from "./block-growth.js";
import type { Run } from "./run.js";

export interface Round extends RoundPlan {
  readonly negligible: Negligible | undefined;
}

/** Each measurement has this many random columns of the residual, or more. */
export const FIRST_PROBES = 16;

/** The later steps of a screened half-step leave nearly everything out, so it can afford to go this much further. */
const SCREENED_REDUCTION = 0.4;

/** The new pairs point along the preconditioned `residual`, and have no right vectors yet. */
function appendPairs({ pairs }: Run, residual: Block): void {
  pairs.extend(residual.columns);
  const added = pairs.range(pairs.rank - residual.columns, pairs.rank);
  const { space, preconditioner } = pairs.equation;
  space.preconditioning(() => preconditioner.left.directions(added.left, residual));
  added.right.clear();
}

export async function startRound(run: Run, sketch: Sketch, plan: RoundPlan): Promise<Round> {
  const { pairs, monitor } = run;
  const { growth, error } = plan;
  const negligible = await findNegligible(pairs, error, monitor.checks[monitor.checks.length - 1].residual);
  if (growth > 0) {
    using residual =
      negligible && growth > FIRST_PROBES
        ? roughResidualColumns(pairs, pairs.rank, growth, negligible)
        : sketch.randomColumns(growth);
    appendPairs(run, residual);
  }
  return { ...plan, negligible };
}

/** Makes the left factor a basis, to find its sines. Where they would say too little, it does neither. */
async function readDirections({ pairs }: Run, known: number, { negligible }: Round): Promise<Directions | undefined> {
  if (!(negligible || pairs.equation.restIsTraceless) || known < WINDOW || pairs.rank - known < WINDOW)
    return undefined;
  using active = ActivePairs.of(pairs, pairs.all());
  using squaredSines = pairs.equation.space.block(1, pairs.rank);
  makeBasis(active, "right", { start: "correction", zeroFrom: known }, squaredSines);
  return new Directions(await squaredSines.read(), known);
}

/** Drops or adds new pairs by what their directions show. More directions are cheap only where they are screened. */
function resize(run: Run, known: number, directions: Directions, { negligible, requiredFall, isLast }: Round): void {
  if (requiredFall === undefined) return;
  const { pairs, settings } = run;
  const rank = Math.min(directions.rankFor(requiredFall), settings.maxRank, pairs.fullRank);
  if (isLast && rank < pairs.rank) pairs.truncate(rank);
  if (!negligible || rank <= pairs.rank) return;
  using residual = roughResidualColumns(pairs, known, rank - pairs.rank, negligible);
  appendPairs(run, residual);
}

/** Returns the fall in the residual that the round's directions forecast, if they did. */
export async function finishRound(run: Run, round: Round): Promise<number | undefined> {
  const { pairs } = run;
  const { growth, reduction, isRepair, negligible } = round;
  const [known, planned] = [pairs.rank - growth, pairs.rank];
  const directions = isRepair ? undefined : await readDirections(run, known, round);
  if (directions) resize(run, known, directions, round);
  const hasBasis = directions !== undefined && pairs.rank <= planned;
  {
    using active = ActivePairs.of(pairs, pairs.all().slice(isRepair ? known : 0));
    const how = {
      tolerance: (negligible ? SCREENED_REDUCTION : 1) * reduction,
      start: "correction",
      negligible,
    } as const;
    await relax(active, "right", { ...how, zeroFrom: known, hasBasis });
    await relax(active, "left", how);
  }
  if (!isRepair) return directions?.fallAt(pairs.rank);
  // Trimming, and the result, expect all right vectors to be orthonormal, as a whole round leaves them.
  using all = ActivePairs.of(pairs, pairs.all());
  makeBasis(all, "left", { start: "correction" });
  return undefined;
}
