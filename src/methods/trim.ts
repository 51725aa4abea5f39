import { PROBES_TO_CERTIFY } from "../lowrank/confidence.js";
import type { Pairs } from "../lowrank/pairs.js";
import { sortPairs } from "../lowrank/rotation.js";
import type { Measurement, Sketch } from "../lowrank/sketch.js";
import type { Run } from "./run.js";

/** The sweeps leave the pairs nearly sorted, so only this many of the last are sorted exactly at a time. */
const MIN_TAIL = 48;
const TAIL_SHARE = 0.4;
/** Above this share of `tol`, the bound falls slowly with the rank, and a narrower margin saves many pairs. */
const THIN_SLACK = 0.8;
/** Near its end, a solve's residual falls about as this power of the rank. */
const USUAL_DECAY = 5;
/** After this many trials by forecast, every other one halves the range. */
const TRUSTED_TRIALS = 6;

interface Trial {
  readonly rank: number;
  readonly bound: number;
}

/** Dropped pairs add to the squared residual about in proportion to their squared sizes, which two trials measure. */
function forecastBy(met: Trial, other: Trial, dropped: Float64Array): (rank: number) => number {
  const squaresUpToMet = (rank: number): number => dropped[rank] - dropped[met.rank];
  const weight = (other.bound ** 2 - met.bound ** 2) / squaresUpToMet(other.rank);
  return (rank) => (weight > 0 ? Math.sqrt(met.bound ** 2 + weight * squaresUpToMet(rank)) : Number.NaN);
}

/** For each rank, the sum of the squared sizes of the pairs that it drops. */
function droppedSquares(sizes: Float64Array): Float64Array {
  const sums = new Float64Array(sizes.length + 1);
  for (let rank = sizes.length - 1; rank >= 0; rank--) sums[rank] = sums[rank + 1] + sizes[rank] ** 2;
  return sums;
}

/** Drops as many of the pairs from `first` on as `tol` allows. A trial costs as much as it drops. */
export async function cutTail(
  pairs: Pairs,
  sketch: Sketch,
  { first, tol }: { readonly first: number; readonly tol: number },
  whole: Measurement,
): Promise<Measurement> {
  const dropped = droppedSquares(sketch.sizes);
  let measurement = whole;
  let met: Trial = { rank: pairs.rank, bound: whole.bound };
  let other: Trial | undefined;
  for (let least = first, trials = 0; least < pairs.rank; trials++) {
    const forecast = other
      ? forecastBy(met, other, dropped)
      : (rank: number): number => met.bound * (met.rank / rank) ** USUAL_DECAY;
    let rank = met.rank - 1;
    const halves = Number.isNaN(forecast(rank)) || (trials >= TRUSTED_TRIALS && trials % 2 === 0);
    if (halves) rank = (least + met.rank) >> 1;
    else while (rank > least && forecast(rank - 1) <= tol) rank--;
    const tried = await sketch.tryRank(rank, tol);
    const trial = { rank, bound: tried.bound };
    if (pairs.rank > rank) [least, other] = [rank + 1, trial];
    else [measurement, met, other] = [tried, trial, least > first ? other : met];
  }
  return measurement;
}

/** Cuts pairs that meet the tolerance to about the smallest rank that still does, by a search on one sketch. */
export async function trim(run: Run, sketch: Sketch, whole: Measurement): Promise<Measurement> {
  const { pairs } = run;
  const { tol } = run.settings;
  let measurement = await sketch.certify(tol, whole);
  if (measurement.bound > THIN_SLACK * tol && pairs.rank >= 2 * PROBES_TO_CERTIFY)
    measurement = await sketch.certify(tol, measurement, 2 * PROBES_TO_CERTIFY);
  for (let again = measurement.bound <= tol; again; ) {
    const tail = Math.min(pairs.rank, Math.max(MIN_TAIL, Math.ceil(TAIL_SHARE * pairs.rank)));
    const first = pairs.rank - tail;
    await sortPairs(pairs, first);
    measurement = await sketch.refresh(measurement, tol);
    if (!(measurement.bound <= tol)) break;
    measurement = await cutTail(pairs, sketch, { first, tol }, measurement);
    again = first > 0 && pairs.rank - first < tail / 3;
  }
  return measurement;
}
