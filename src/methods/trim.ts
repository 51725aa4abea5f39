import { sortPairs } from "../lowrank/rotation.js";
import type { Measurement, Sketch } from "../lowrank/sketch.js";
import type { Run } from "./run.js";

/** The sweeps leave the pairs nearly sorted, so only this many of the last are sorted exactly at a time. */
const MIN_TAIL = 48;
const TAIL_SHARE = 0.4;

/** Cuts pairs that meet the tolerance to about the smallest rank that still does, by bisection on one sketch. */
export async function trim({ pairs, settings }: Run, sketch: Sketch): Promise<Measurement> {
  let measurement = await sketch.certify(settings.tol);
  for (let again = measurement.bound <= settings.tol; again; ) {
    const tail = Math.min(pairs.rank, Math.max(MIN_TAIL, Math.ceil(TAIL_SHARE * pairs.rank)));
    const first = pairs.rank - tail;
    await sortPairs(pairs, first);
    measurement = await sketch.refresh(measurement, settings.tol);
    if (!(measurement.bound <= settings.tol)) break;
    for (let least = first; least < pairs.rank; ) {
      const middle = (least + pairs.rank) >> 1;
      const trimmed = await sketch.tryRank(middle, settings.tol);
      if (trimmed) measurement = trimmed;
      else least = middle + 1;
    }
    again = first > 0 && pairs.rank - first < tail / 3;
  }
  return measurement;
}
