// A second forecast for a round of the block method, from its new directions. A random direction's sine with
// the span of the earlier ones is about the share of the residual that those leave.
import { sumOf } from "../linalg/dense-arrays.js";

/** Each forecast is the mean over this many directions. */
export const WINDOW = 10;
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
/** A round that ended far below its forecast is followed by one that ends at up to this multiple of that share. */
const DRIFT = 1.6;

/** The share of its forecast that a round may be expected to leave, given the last one's fall and its forecast. */
export function discountAfter(fall: number, forecastFall: number): number {
  return Math.min(1, (DRIFT * fall) / forecastFall) || 1;
}

/** A fall is the residual after the round over the one before it. */
export class Directions {
  private readonly planned: number;
  /** Past the last direction, the sines are taken to follow a power law through the middles of two windows. */
  private readonly exponent: number;

  /** `squaredSines` are those of all columns, of which `known` are not new. */
  constructor(
    private readonly squaredSines: Float64Array,
    private readonly known: number,
  ) {
    this.planned = squaredSines.length;
    const half = (known + this.planned + 1) >> 1;
    this.exponent = this.exponentFrom(half - WINDOW / 2, this.fallAt(half));
  }

  fallAt(rank: number): number {
    const { planned } = this;
    if (rank > planned) return this.fallAt(planned) * ((planned - WINDOW / 2) / (rank - WINDOW / 2)) ** this.exponent;
    return Math.sqrt(sumOf(this.squaredSines.subarray(rank - WINDOW, rank)) / WINDOW);
  }

  /** The rank that the round should have. */
  rankFor(requiredFall: number): number {
    const { known, planned, exponent } = this;
    for (let rank = known + WINDOW; rank < planned; rank++) if (this.fallAt(rank) <= AMPLE * requiredFall) return rank;
    if (!(exponent > FLATTEST * this.exponentFrom(known, 1))) return planned;
    const [least, enough] = [LACKING, ENOUGH].map((share) =>
      Math.ceil((planned - WINDOW / 2) * (this.fallAt(planned) / (share * requiredFall)) ** (1 / exponent)),
    );
    return least > planned && enough - known <= MOST_STRETCH * (planned - known) ? enough : planned;
  }

  private exponentFrom(rank: number, fall: number): number {
    return Math.log(fall / this.fallAt(this.planned)) / Math.log((this.planned - WINDOW / 2) / rank);
  }
}
