import type { Check } from "./diagnosis.js";
import type { Settings } from "./settings.js";

export interface Round {
  /** Pairs to add. */
  readonly growth: number;
  /** The pairs before this one are left as they are. */
  readonly settled: number;
  /** How far each half-step's residual is to fall. */
  readonly reduction: number;
}

const env = (name: string, value: number): number => Number(process.env[name] ?? value);
const LEAST_GROWTH = env("LG", 8);
const GROWTH = env("GR", 1);
const LAST_GROWTH = env("LAST", 1.2);
const REDUCTION = env("RED", 0.1);
const OVERSHOOT = env("OV", 1.1);

/** By how much the logarithm of the residual falls with each further pair, going by the last round or else by the pairs' sizes. */
function decayRate(checks: readonly Check[], sizes: Float64Array): number {
  const { rank, residual } = checks[checks.length - 1];
  const previous = checks.at(-2);
  if (previous && previous.rank < rank) return Math.log(previous.residual / residual) / (rank - previous.rank);
  const span = Math.floor(rank / 4);
  const sizeOfLast = (spans: number): number =>
    Math.hypot(...sizes.subarray(rank - spans * span, rank - (spans - 1) * span));
  return Math.log(sizeOfLast(2) / sizeOfLast(1)) / span;
}

/** Undefined when the rank is at its limit and further sweeps gain nothing. */
export function planRound(
  checks: readonly Check[],
  sizes: Float64Array,
  settings: Settings,
  fullRank: number,
): Round | undefined {
  const { rank, residual } = checks[checks.length - 1];
  const previous = checks.at(-2);
  const { tol, maxRank } = settings;
  if (rank >= fullRank) return { growth: 0, settled: 0, reduction: Math.min(REDUCTION, Math.max(1e-4, (0.1 * tol) / residual)) };
  if (rank >= maxRank)
    return previous?.rank === rank && residual > 0.5 * previous.residual
      ? undefined
      : { growth: 0, settled: 0, reduction: REDUCTION };
  const rate = decayRate(checks, sizes);
  const needed = rate > 0 ? (OVERSHOOT * Math.log(residual / (0.85 * tol))) / rate : Number.POSITIVE_INFINITY;
  const growth = Math.max(LEAST_GROWTH, Math.ceil(needed <= LAST_GROWTH * rank ? needed : GROWTH * rank));
  return { growth: Math.min(growth, Math.min(maxRank, fullRank) - rank), settled: needed < env("PART",0) * rank && rank >= 64 ? Math.floor(rank - env("WIN",0.5) * growth) : 0, reduction: REDUCTION };
}
