// How the residual of the block method will fall with the rank, by the rounds and the pairs so far.
import type { Check } from "./diagnosis.js";

/** Below this rank, the last pairs are too few to outweigh what the last round showed. */
const MIN_RANK_TO_TRUST_PAIRS = 96;
/** The exponent of the decay is taken to rise as this power of the rank. */
const RISE = 0.35;

/** A forecast of the residual, as a stretched exponential in the rank. Ranks are multiples of the present one. */
export class Decay {
  private readonly rate: number;

  /** `exponent` is `a` in `residual ∝ rank^-a`, at the present rank. */
  constructor(exponent: number) {
    this.rate = Math.max(0, exponent) / RISE;
  }

  fallFor(ratio: number): number {
    return Math.exp(-this.rate * (ratio ** RISE - 1));
  }

  ratioFor(fall: number): number {
    return this.rate > 0 ? Math.max(0, 1 - Math.log(fall) / this.rate) ** (1 / RISE) : Number.POSITIVE_INFINITY;
  }
}

/** The last pairs show a steepening sooner than the last round does, but a few of them may be a passing step. */
export function forecast(checks: readonly Check[], sizes: Float64Array): Decay {
  const { rank, residual } = checks[checks.length - 1];
  const previous = checks.findLast((check) => check.rank > 0 && check.rank <= rank / 1.2);
  const byRounds = previous ? Math.log(previous.residual / residual) / Math.log(rank / previous.rank) : 0;
  const quarter = Math.floor(rank / 4);
  const [earlier, later] = [2, 1].map((back) =>
    Math.hypot(...sizes.subarray(rank - back * quarter, rank - (back - 1) * quarter)),
  );
  const byPairs = quarter >= 4 ? Math.log(earlier / later) / Math.log(7 / 5) || 0 : 0;
  const trusted = byRounds > 0 && rank < MIN_RANK_TO_TRUST_PAIRS ? Math.min(byPairs, 1.3 * byRounds) : byPairs;
  return new Decay(Math.max(byRounds, trusted));
}
