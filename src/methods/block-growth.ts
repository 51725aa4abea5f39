// How much each round of the block method adds, and how accurately it relaxes.
import { type Decay, forecast, MIN_RANK_TO_PLAN } from "./block-forecast.js";
import type { Check } from "./diagnosis.js";
import type { Settings } from "./settings.js";

export interface RoundPlan {
  /** Pairs to add. */
  readonly growth: number;
  /** How far each half-step's residual is to fall. */
  readonly reduction: number;
  /** The relative residual that each of its products may cause by leaving small parts out. */
  readonly error: number;
  /** Only the new pairs are solved for. */
  readonly isRepair?: boolean;
  /** It is meant to end the solve. */
  readonly isLast?: boolean;
  /** Where its new directions are to check its size: the residual that it must reach, over the present one. */
  readonly requiredFall?: number;
}

/** What the plans depend on in an equation. */
export interface Traits {
  readonly fullRank: number;
  readonly mayRepair: boolean;
  /** The preconditioner is close: only traceless terms meet a leading one. */
  readonly iteratesFast: boolean;
}

const MIN_GROWTH = 8;
/** The rank doubles, or grows up to this much where that should end the solve. */
const LAST_RATIO = 3.2;
/**
 * A round costs the square of its rank, so the last but one stops this far short of the end. It may be a short one:
 * the round that a tighter `tol` adds then costs little.
 */
const PLANNED_LAST_RATIO = 2.3;
const LEAST_RATIO = 1.3;
/** One sweep cannot lower the residual much further than this, so pairs for more would be wasted. */
const DEEPEST_FALL = 0.01;
/** The last round has spare pairs, and goes this far. Half of what it then leaves is the sweep's own error. */
const DEEPEST_LAST_FALL = 0.004;
const SWEEP_ERROR = DEEPEST_LAST_FALL / 2;
/** A dear round that ends above this multiple of `tol` would need two more, so it grows instead where it can. */
const WITHIN_ONE_ROUND = 120;
/** A last round that is to fall this far adds `FEW_PAIRS` at least. A miss would cost far more than they do. */
const STEEP_FALL = 0.02;
/** The directions of so few pairs are too noisy to judge a round by. */
const FEW_PAIRS = 32;
/** A half-step that stops sooner leaves errors that later rounds mistake for missing pairs. */
const LOOSEST_REDUCTION = 0.1;
/** Where iterations are few, starting at this rank and relaxing the first two rounds this far saves a round. */
const FIRST_RANK = 16;
const EARLY_REDUCTION = 0.02;
/** A share of `tol`. The spare pairs let trimming find better ones. */
const AIM = 0.45;
/** What a product may leave out, as a share of the residual that the round is to reach, or of `tol`. */
const ERROR_IN_GOAL = 0.1;
const ERROR_IN_TOL = 0.1;
/** Up to this multiple of `tol`, a few more pairs do as well as a round, and cost a third of one. */
const NEAR_MISS = 1.5;
const REPAIR_AIM = 0.55;

/**
 * Whether converged pairs deserve one more sweep. After a very steep round, the residual is mostly the half-steps'
 * errors. If it is near `tol`, they leave trimming little to cut.
 */
export function isRough(previous: Check | undefined, whole: Check, tol: number): boolean {
  if (!previous || previous.rank === 0 || previous.rank >= whole.rank) return false;
  // At a high rank the sweep is dear, and wins back few pairs.
  if (whole.rank >= MIN_RANK_TO_PLAN) return false;
  return whole.residual < 2 * DEEPEST_FALL * previous.residual && whole.residual > 0.55 * tol;
}

/** For a round that cannot be the last. */
function ratioOnTheWay(decay: Decay, rank: number, neededFall: number): number {
  const isLastButOne = rank >= MIN_RANK_TO_PLAN && neededFall > DEEPEST_LAST_FALL / 3;
  const shortOfEnd = Math.max(LEAST_RATIO, decay.ratioFor(neededFall) / PLANNED_LAST_RATIO);
  return Math.min(2, decay.ratioFor(DEEPEST_FALL), isLastButOne ? shortOfEnd : 2);
}

/** Undefined when the rank is at its limit and further sweeps gain nothing. */
export function planRound(
  checks: readonly Check[],
  sizes: Float64Array,
  { tol, maxRank }: Settings,
  { fullRank, mayRepair, iteratesFast }: Traits,
): RoundPlan | undefined {
  const { rank, residual, bound, floor } = checks[checks.length - 1];
  const previous = checks.at(-2);
  const neededFall = (AIM * tol) / residual;
  // Should what was left out be the reason that a round gained little, the next leaves nothing out.
  const gained = !previous || previous.rank === 0 || residual < 0.7 * previous.residual;
  const round = (growth: number, fall: number): RoundPlan => {
    const reduction = Math.min(iteratesFast && rank <= FIRST_RANK ? EARLY_REDUCTION : LOOSEST_REDUCTION, fall);
    const error = Math.max(ERROR_IN_TOL * tol, ERROR_IN_GOAL * reduction * residual);
    return { growth, reduction, error: gained ? error : 0 };
  };
  const sweepOnly = (deepest: number): RoundPlan => round(0, Math.max(deepest, neededFall / 4));
  if (bound <= tol) return sweepOnly(LOOSEST_REDUCTION);
  // CG cannot go this deep on products that leave parts out.
  if (rank >= fullRank) return { ...sweepOnly(1e-4), error: 0 };
  const stalled = previous?.rank === rank && residual > 0.5 * previous.residual;
  if (rank >= maxRank) return stalled ? undefined : sweepOnly(LOOSEST_REDUCTION);
  // A residual far above what the last pairs can account for, as after a change of parameters, needs no more pairs.
  const lastShare = Math.hypot(...sizes.subarray(Math.floor(0.75 * rank))) / Math.hypot(...sizes);
  if (!stalled && rank >= 2 * MIN_GROWTH && residual > (lastShare * floor) / Number.EPSILON)
    return sweepOnly(DEEPEST_FALL);

  const decay = forecast(checks, sizes);
  const growthFor = (ratio: number, least = iteratesFast && rank === 0 ? FIRST_RANK : MIN_GROWTH): number =>
    Math.min(Math.max(least, Math.ceil((ratio - 1) * rank)), Math.min(maxRank, fullRank) - rank);
  const isFirstNearMiss = residual <= NEAR_MISS * tol && previous && previous.residual > NEAR_MISS * tol;
  if (mayRepair && isFirstNearMiss && rank >= MIN_RANK_TO_PLAN) {
    const growth = growthFor(decay.ratioFor((REPAIR_AIM * tol) / residual));
    if (growth <= rank / 4) return { growth, reduction: LOOSEST_REDUCTION, error: 0, isRepair: true };
  }
  // Near `tol`, what a steep sweep leaves is mostly its own error, which asks for few new pairs.
  const isUnsettled = previous?.rank === rank && residual < Math.min(4 * tol, 2 * DEEPEST_FALL * previous.residual);
  const mostRatio = isUnsettled ? 1.125 : LAST_RATIO;
  const isLast = neededFall >= DEEPEST_LAST_FALL && decay.ratioFor(neededFall) <= mostRatio;
  const growth = isLast
    ? growthFor(decay.ratioFor(neededFall - SWEEP_ERROR), neededFall < STEEP_FALL ? FEW_PAIRS : MIN_GROWTH)
    : growthFor(Math.min(mostRatio, ratioOnTheWay(decay, rank, neededFall)));
  const fall = Math.max(isLast ? DEEPEST_LAST_FALL : DEEPEST_FALL, neededFall, decay.fallFor(1 + growth / rank));
  const plan = { ...round(growth, rank > 0 ? fall : 1), isLast };
  if (growth <= FEW_PAIRS || !(isLast || rank + growth >= MIN_RANK_TO_PLAN)) return plan;
  return { ...plan, requiredFall: ((isLast ? 1 : WITHIN_ONE_ROUND) * tol) / residual };
}
