// How much each round of the block method adds, and how accurately it relaxes.
import type { Check } from "./diagnosis.js";
import type { Settings } from "./settings.js";

export interface Round {
  /** Pairs to add. */
  readonly growth: number;
  /** How far each half-step's residual is to fall. */
  readonly reduction: number;
}

const MIN_GROWTH = 8;
/** The rank doubles, or grows up to this much where that should end the solve. */
const LAST_RATIO = 2.4;
/** One sweep cannot lower the residual much further than this, so pairs for more would be wasted. */
const DEEPEST_FALL = 0.01;
/** A half-step that stops sooner leaves errors that later rounds mistake for missing pairs. */
const LOOSEST_REDUCTION = 0.1;
/** A share of `tol`. Falling short costs a whole round, and the spare pairs let trimming find better ones. */
const AIM = 0.6;

/** The exponent `a` in `residual ∝ rank^-a`. It tends to rise, so this is the larger of what the last round and the last pairs show. */
function decayExponent(checks: readonly Check[], sizes: Float64Array): number {
  const { rank, residual } = checks[checks.length - 1];
  const previous = checks.findLast((check) => check.rank > 0 && check.rank <= rank / 1.2);
  const byRounds = previous ? Math.log(previous.residual / residual) / Math.log(rank / previous.rank) : 0;
  const quarter = Math.floor(rank / 4);
  const [earlier, later] = [2, 1].map((back) =>
    Math.hypot(...sizes.subarray(rank - back * quarter, rank - (back - 1) * quarter)),
  );
  return Math.max(byRounds, quarter >= 4 ? Math.log(earlier / later) / Math.log(7 / 5) || 0 : 0);
}

/**
 * Whether converged pairs deserve one more sweep. After a very steep round, the residual is mostly the half-steps'
 * errors. If it is near `tol`, they leave trimming little to cut.
 */
export function isRough(previous: Check | undefined, whole: Check, trimmedRank: number, tol: number): boolean {
  if (!previous || previous.rank === 0 || previous.rank >= whole.rank) return false;
  const steep = trimmedRank > 0.88 * whole.rank ? 4 * DEEPEST_FALL : 2 * DEEPEST_FALL;
  return whole.residual < steep * previous.residual && whole.residual > 0.2 * tol;
}

/** Undefined when the rank is at its limit and further sweeps gain nothing. */
export function planRound(
  checks: readonly Check[],
  sizes: Float64Array,
  { tol, maxRank }: Settings,
  fullRank: number,
): Round | undefined {
  const { rank, residual, bound, floor } = checks[checks.length - 1];
  const previous = checks.at(-2);
  const neededFall = (AIM * tol) / residual;
  const sweepOnly = (deepest: number): Round => ({
    growth: 0,
    reduction: Math.min(LOOSEST_REDUCTION, Math.max(deepest, neededFall / 4)),
  });
  if (bound <= tol) return sweepOnly(LOOSEST_REDUCTION);
  if (rank >= fullRank) return sweepOnly(1e-4);
  const stalled = previous?.rank === rank && residual > 0.5 * previous.residual;
  if (rank >= maxRank) return stalled ? undefined : sweepOnly(LOOSEST_REDUCTION);
  // A residual far above what the last pairs can account for, as after a change of parameters, needs no more pairs.
  const lastShare = Math.hypot(...sizes.subarray(Math.floor(0.75 * rank))) / Math.hypot(...sizes);
  if (!stalled && rank >= 2 * MIN_GROWTH && residual > (lastShare * floor) / Number.EPSILON)
    return sweepOnly(DEEPEST_FALL);

  const exponent = decayExponent(checks, sizes);
  const ratioFor = (fall: number): number => (exponent > 0 ? fall ** (-1 / exponent) : Number.POSITIVE_INFINITY);
  const ratio = Math.min(ratioFor(neededFall) <= LAST_RATIO ? ratioFor(neededFall) : 2, ratioFor(DEEPEST_FALL));
  const growth = Math.min(Math.max(MIN_GROWTH, Math.ceil((ratio - 1) * rank)), Math.min(maxRank, fullRank) - rank);
  const expectedFall = exponent > 0 ? Math.max(DEEPEST_FALL, neededFall, (1 + growth / rank) ** -exponent) : 1;
  return { growth, reduction: Math.min(LOOSEST_REDUCTION, expectedFall) };
}
