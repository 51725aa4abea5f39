// A second forecast for a round of the block method, from its new directions. A random direction's sine with
// the span of the earlier ones is about the share of the residual that those leave.
import { sumOf } from "../linalg/dense-arrays.js";

/** Each forecast is the mean over this many directions. */
const WINDOW = 10;
/**
 * Multiples of the required residual. A round ends at 0.3 to 2 times this forecast, so only a clear excess or lack is
 * corrected.
 */
const AMPLE = 0.45;
const LACKING = 0.85;
const ENOUGH = 0.55;
/** A lack that needs more than this multiple of the planned growth is left to another round. */
const MOST_STRETCH = 2.4;
/** Sines that level off below this share of their mean exponent show errors that the sweep will remove anyway. */
const FLATTEST = 0.7;

/** The rank that the round should have. `squaredSines` are those of all columns, of which `known` are not new. */
export function rankFromDirections(squaredSines: readonly number[], known: number, requiredFall: number): number {
  const planned = squaredSines.length;
  const leftBefore = (rank: number): number =>
    Math.sqrt(sumOf(squaredSines.slice(rank - WINDOW, rank)) / WINDOW) / requiredFall;
  for (let rank = known + WINDOW; rank < planned; rank++) if (leftBefore(rank) <= AMPLE) return rank;
  // A power law, through the middles of two windows.
  const [early, late] = [(known + planned + 1) >> 1, planned].map((end) => ({
    rank: end - WINDOW / 2,
    left: leftBefore(end),
  }));
  const exponentFrom = ({ rank, left }: typeof late): number => Math.log(left / late.left) / Math.log(late.rank / rank);
  const exponent = exponentFrom(early);
  if (!(exponent > FLATTEST * exponentFrom({ rank: known, left: 1 / requiredFall }))) return planned;
  const rankFor = (left: number): number => Math.ceil(late.rank * (late.left / left) ** (1 / exponent));
  const isLacking = rankFor(LACKING) > planned && rankFor(ENOUGH) - known <= MOST_STRETCH * (planned - known);
  return isLacking ? rankFor(ENOUGH) : planned;
}
