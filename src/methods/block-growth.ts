// How much each round of the block method adds, and how accurately it relaxes.
import { discountAfter } from "./block-directions.js";
import { type Decay, forecast } from "./block-forecast.js";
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
  /** Where its new directions are to check its size: the fall in the residual that they must forecast. */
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
/** Below this rank a round is too cheap to plan around. */
const MIN_RANK_TO_PLAN = 96;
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
/** A dear round that ends above this multiple of `tol` would need two more, so it grows instead where it can. */
const WITHIN_ONE_ROUND = AIM / DEEPEST_LAST_FALL;
/** What a product may leave out, as a share of the residual that the round is to reach, or of `tol`. */
const ERROR_IN_GOAL = 0.1;
const ERROR_IN_TOL = 0.1;
/** With more left out than this share of that residual, CG wanders before it gets there. */
const MOST_ERROR_IN_GOAL = 0.25;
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
  return whole.residual < 2 * DEEPEST_FALL * previous.residual && whole.residual > 0.65 * tol;
}

/** For a round that cannot be the last. */
function ratioOnTheWay(decay: Decay, rank: number, neededFall: number): number {
  const isLastButOne = rank >= MIN_RANK_TO_PLAN && neededFall > DEEPEST_LAST_FALL / 3;
  const shortOfEnd = Math.max(LEAST_RATIO, decay.ratioFor(neededFall) / PLANNED_LAST_RATIO);
  return Math.min(2, decay.ratioFor(DEEPEST_FALL), isLastButOne ? shortOfEnd : 2);
}

/** A round without its accuracy. `fall` is how far it is to lower the residual. */
type Outline = Omit<RoundPlan, "reduction" | "error"> & { readonly fall: number };

/** For a round that adds pairs. `room` is how many it may add. */
function outlineGrowth(checks: readonly Check[], decay: Decay, tol: number, room: number, traits: Traits): Outline {
  const { rank, residual } = checks[checks.length - 1];
  const previous = checks.at(-2);
  const neededFall = (AIM * tol) / residual;
  const growthFor = (ratio: number, least = traits.iteratesFast && rank === 0 ? FIRST_RANK : MIN_GROWTH): number =>
    Math.min(Math.max(least, Math.ceil((ratio - 1) * rank)), room);
  const isFirstNearMiss = residual <= NEAR_MISS * tol && previous && previous.residual > NEAR_MISS * tol;
  // A repair would leave the errors of a very steep sweep, which are most of its residual.
  if (traits.mayRepair && isFirstNearMiss && rank >= MIN_RANK_TO_PLAN && residual > DEEPEST_FALL * previous.residual) {
    const growth = growthFor(decay.ratioFor((REPAIR_AIM * tol) / residual));
    if (growth <= rank / 4) return { growth, fall: LOOSEST_REDUCTION, isRepair: true };
  }
  // Near `tol`, what a steep sweep leaves is mostly its own error, which asks for few new pairs.
  const isUnsettled = previous?.rank === rank && residual < Math.min(4 * tol, 2 * DEEPEST_FALL * previous.residual);
  const mostRatio = isUnsettled ? 1.125 : LAST_RATIO;
  const isLast = neededFall >= DEEPEST_LAST_FALL && decay.ratioFor(neededFall) <= mostRatio;
  const growth = isLast
    ? growthFor(decay.ratioFor(neededFall - SWEEP_ERROR), neededFall < STEEP_FALL ? FEW_PAIRS : MIN_GROWTH)
    : growthFor(Math.min(mostRatio, ratioOnTheWay(decay, rank, neededFall)));
  if (rank === 0) return { growth, fall: 1, isLast };
  // At full rank no pair is missing, and only the sweep's own error is left.
  const isFull = rank + growth === traits.fullRank;
  const deepest = isLast || isFull ? DEEPEST_LAST_FALL : DEEPEST_FALL;
  const fall = Math.max(deepest, neededFall, isFull ? 0 : decay.fallFor(1 + growth / rank));
  if (growth <= FEW_PAIRS || !(isLast || rank + growth >= MIN_RANK_TO_PLAN)) return { growth, fall, isLast };
  return { growth, fall, isLast, requiredFall: ((isLast ? 1 : WITHIN_ONE_ROUND) * tol) / residual };
}

/** Undefined when the rank is at its limit and further sweeps gain nothing. */
function outlineRound(
  checks: readonly Check[],
  sizes: Float64Array,
  { tol, maxRank }: Settings,
  traits: Traits,
): Outline | undefined {
  const { rank, residual, bound, floor } = checks[checks.length - 1];
  const previous = checks.at(-2);
  const sweepOnly = (deepest: number): Outline => ({ growth: 0, fall: Math.max(deepest, (AIM * tol) / residual / 4) });
  if (bound <= tol) return sweepOnly(LOOSEST_REDUCTION);
  if (rank >= traits.fullRank) return sweepOnly(1e-4);
  const stalled = previous?.rank === rank && residual > 0.5 * previous.residual;
  if (rank >= maxRank) return stalled ? undefined : sweepOnly(LOOSEST_REDUCTION);
  // A residual far above what the last pairs can account for, as after a change of parameters, needs no more pairs.
  const lastShare = Math.hypot(...sizes.subarray(Math.floor(0.75 * rank))) / Math.hypot(...sizes);
  if (!stalled && rank >= 2 * MIN_GROWTH && residual > (lastShare * floor) / Number.EPSILON)
    return sweepOnly(DEEPEST_FALL);
  return outlineGrowth(checks, forecast(checks, sizes), tol, Math.min(maxRank, traits.fullRank) - rank, traits);
}

/** `forecastFall` is what the last round's directions promised. Undefined where no round would gain anything. */
export function planRound(
  checks: readonly Check[],
  sizes: Float64Array,
  settings: Settings,
  traits: Traits,
  forecastFall: number = Number.NaN,
): RoundPlan | undefined {
  const outline = outlineRound(checks, sizes, settings, traits);
  if (!outline) return undefined;
  const { fall, requiredFall, ...plan } = outline;
  const { rank, residual } = checks[checks.length - 1];
  const previous = checks.at(-2);
  const lastFall = previous?.rank ? residual / previous.residual : 0;
  const reduction = Math.min(traits.iteratesFast && rank <= FIRST_RANK ? EARLY_REDUCTION : LOOSEST_REDUCTION, fall);
  // What was left out may be why a round gained little, and it keeps CG from going very deep.
  const isWhole = plan.isRepair || !(lastFall < 0.7) || reduction < DEEPEST_LAST_FALL;
  const goal = reduction * residual;
  const error = isWhole
    ? 0
    : Math.max(ERROR_IN_GOAL * goal, Math.min(ERROR_IN_TOL * settings.tol, MOST_ERROR_IN_GOAL * goal));
  return {
    ...plan,
    reduction,
    error,
    requiredFall: requiredFall && requiredFall / discountAfter(lastFall, forecastFall),
  };
}
