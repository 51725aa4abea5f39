// Says why a run that has not converged should stop.
import type { Measurement } from "../lowrank/sketch.js";
import type { Outcome } from "./settings.js";

export interface Check extends Measurement {
  readonly rank: number;
}

export interface Circumstances {
  readonly tol: number;
  readonly maxRank: number;
  readonly fullRank: number;
  readonly rhsRank: number;
  /** A factorisation or a Krylov solve met a null vector. */
  readonly metNull: boolean;
  /** Whether the method adds near-best pairs, so that slow progress is the solution's doing and not its own. */
  readonly nearOptimal: boolean;
}

/** Progress is judged over a growth of the rank by this ratio, or over two checks once the rank cannot grow. */
const EPOCH_GROWTH = 1.4;
const NEAR_FLOOR = 30;
/** Factors so large that rounding alone gives this residual come from a null vector. */
const BLOWN_UP = 1e-4;
const SUSPECT_FLOOR = 1e-8;
const MIN_RANK_TO_JUDGE = 32;
const MIN_RANK_TO_GIVE_UP = 128;

function earlierCheck(checks: readonly Check[], last: number): number {
  const { rank } = checks[last];
  if (checks[last - 2]?.rank === rank) return last - 2;
  return checks.findLastIndex(
    (check, at) => at < last && check.rank > 0 && check.rank <= Math.min(rank / EPOCH_GROWTH, rank - 4),
  );
}

/** What is left of the residual of one epoch before, and the rank that `tol` needs if the decay goes on so. */
function progressAt(checks: readonly Check[], last: number, tol: number): { left: number; neededRank: number } {
  const earlier = last < 0 ? -1 : earlierCheck(checks, last);
  if (earlier < 0) return { left: 0, neededRank: 0 };
  const lowest = (end: number): number =>
    checks
      .slice(0, end + 1)
      .reduce(
        (least, { rank, residual }) => (rank > 0 && residual < least ? residual : least),
        Number.POSITIVE_INFINITY,
      );
  const left = lowest(last) / lowest(earlier);
  const growth = checks[last].rank - checks[earlier].rank;
  return {
    left,
    neededRank:
      left < 1
        ? checks[last].rank + (growth * Math.log(tol / lowest(last))) / Math.log(left)
        : Number.POSITIVE_INFINITY,
  };
}

export function diagnose(checks: readonly Check[], circumstances: Circumstances): Outcome | undefined {
  const { tol, maxRank, fullRank, rhsRank, metNull, nearOptimal } = circumstances;
  const last = checks.length - 1;
  const { rank, residual, floor } = checks[last];
  // At rank 0, only a right-hand side whose columns cancel has rounding errors.
  if (rank === 0) return floor > Math.max(tol, BLOWN_UP) ? "rounding" : undefined;
  if (!Number.isFinite(residual) || floor > 1) return "singular";
  const { left } = progressAt(checks, last, tol);
  const nearFloor = residual <= NEAR_FLOOR * floor;
  if (nearFloor && floor > BLOWN_UP && left > 0.5) return "singular";
  // With `epsilon`, the change in the factors says when rounding is reached.
  if (tol > 0 && nearFloor && (left > 0.5 || (residual <= floor && tol < floor / 2))) return "rounding";
  // Along a null vector that no solve meets exactly, the factors grow huge and the residual with them.
  const runsAway = rank >= MIN_RANK_TO_JUDGE && residual > 1 && floor > Math.max(tol, SUSPECT_FLOOR);
  if ((metNull || runsAway) && !nearFloor && left > 0.7) return "singular";
  const stuck = checks[last - 2]?.rank === rank && left > 0.9;
  if (stuck && rank >= fullRank)
    return nearFloor ? "rounding" : floor > BLOWN_UP * residual ? "singular" : "stagnation";

  // A right-hand side of high rank holds the residual up until the rank has passed its own.
  const judged = nearOptimal && maxRank < fullRank && (rank >= 2 * rhsRank || rhsRank > maxRank);
  const hopeless = (at: number): boolean => {
    const progress = progressAt(checks, at, tol);
    return progress.left > 0.6 && progress.neededRank > 4 * maxRank;
  };
  if (judged && rank >= MIN_RANK_TO_GIVE_UP && hopeless(last) && hopeless(last - 1)) return "not-low-rank";
  return undefined;
}
