import type { Check } from "./diagnosis.js";
import type { Settings } from "./settings.js";

export interface Round {
  /** Pairs to add. */
  readonly growth: number;
  /** How far each half-step's residual is to fall. */
  readonly reduction: number;
}

const env = (name: string, value: number): number => Number(process.env[name] ?? value);
const LEAST_GROWTH = env("LG", 8);
const GROWTH = env("GR", 0.5);
const REDUCTION = env("RED", 0.1);
const OVERSHOOT = env("OV", 1.1);

/** Undefined when the rank is at its limit and further sweeps gain nothing. */
export function planRound(
  checks: readonly Check[],
  sizes: Float64Array,
  settings: Settings,
  fullRank: number,
): Round | undefined {
  const { rank, residual, bound } = checks[checks.length - 1];
  const previous = checks.at(-2);
  const { tol, maxRank } = settings;
  if (rank >= fullRank) return { growth: 0, reduction: Math.min(REDUCTION, Math.max(1e-4, (0.1 * tol) / residual)) };
  if (rank >= maxRank)
    return previous?.rank === rank && residual > 0.5 * previous.residual
      ? undefined
      : { growth: 0, reduction: REDUCTION };
  let growth = Math.max(LEAST_GROWTH, Math.ceil(GROWTH * rank));
  if (previous && previous.rank < rank && previous.residual > residual) {
    const decay = Math.log(previous.residual / residual) / Math.log(rank / previous.rank);
    const needed = OVERSHOOT * rank * (residual / (0.9 * tol)) ** (1 / decay);
    if (needed < rank + growth) growth = Math.max(LEAST_GROWTH, Math.ceil(needed - rank));
  }
  void sizes, bound;
  return { growth: Math.min(growth, Math.min(maxRank, fullRank) - rank), reduction: REDUCTION };
}
