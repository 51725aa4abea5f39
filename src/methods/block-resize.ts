// A second forecast for the last round of the block method, from its new directions. A random direction's sine with
// the span of the earlier ones is about the share of the residual that those leave.
import { sumOf } from "../linalg/dense-arrays.js";

/** Fewer directions than this are too noisy to judge by, and cheap to keep. */
export const MIN_JUDGED_GROWTH = 32;
/** Each forecast is the mean over this many directions. */
const WINDOW = 10;
/** Multiples of `tol`. A round ends at 0.6 to 1.7 times this forecast, so only a clear excess or lack is corrected. */
const AMPLE = 0.45;
const LACKING = 1.1;
const ENOUGH = 0.7;

/** How many pairs the round should add. `fallToTol` is `tol` over the residual that the directions were drawn from. */
export function growthFromDirections(squaredSines: readonly number[], fallToTol: number): number {
  const planned = squaredSines.length;
  const leftBy = (count: number): number =>
    Math.sqrt(sumOf(squaredSines.slice(count - WINDOW, count)) / WINDOW) / fallToTol;
  for (let count = WINDOW; count < planned; count++) if (leftBy(count) <= AMPLE) return count;
  if (!(leftBy(planned) > LACKING)) return planned;
  const half = planned >> 1;
  const ratePerPair = Math.log(leftBy(planned - half) / leftBy(planned)) / half;
  const missing = Math.log(leftBy(planned) / ENOUGH) / ratePerPair;
  // A larger lack is left to another round.
  return missing > 0 && missing <= planned ? planned + Math.ceil(missing) : planned;
}
