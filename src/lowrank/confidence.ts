// How far an estimate of `‖R‖_F²` from random probes can fall short. docs/accuracy.md explains these bounds.

/** The chance that a solve claims a tolerance that it has not met. */
export const FALSE_CLAIM = 1e-6;
/** Half of that chance goes to this many estimates, which is about what a solve by the block method makes. */
const USUAL_ESTIMATES = 24;

/** Shares `FALSE_CLAIM` out among a solve's estimates, however many it makes. */
export class ChanceBudget {
  private spent = 0;

  next(): number {
    const place = USUAL_ESTIMATES + this.spent++;
    return (FALSE_CLAIM * USUAL_ESTIMATES) / (place * (place + 1));
  }
}

/** A fraction of its mean that a chi-squared variable falls below with at most that `chance`, by Chernoff's bound. */
export function lowerFraction(degrees: number, chance: number): number {
  let [low, high] = [0, 1];
  for (let halving = 0; halving < 60; halving++) {
    const middle = (low + high) / 2;
    if ((degrees / 2) * (middle - 1 - Math.log(middle)) > -Math.log(chance)) low = middle;
    else high = middle;
  }
  return low;
}

/** Fewer probes than this say too little of how the residual is spread. */
export const PROBES_TO_CERTIFY = 64;

/**
 * From the Gram matrix of `count` images: the estimate of `‖R‖_F²`, and a multiple of it that the truth exceeds with
 * at most that `chance`. The worst case is that all the overlap of the images comes from one direction of `R`, which
 * the probes have nearly missed.
 */
export function estimateSquares(
  gram: Float64Array,
  count: number,
  chance: number,
): { squares: number; margin: number } {
  let [trace, crossSquares] = [0, 0];
  for (let row = 0; row < count; row++) trace += gram[row * (count + 1)];
  for (let row = 0; row < count; row++) {
    for (let column = row + 1; column < count; column++) crossSquares += (gram[row * count + column] / trace) ** 2;
  }
  // This estimates `‖R^T R‖_F / ‖R‖_F²`, which no one direction's share of `‖R‖_F²` can exceed.
  const overlap = Math.sqrt((2 * crossSquares * count) / (count - 1));
  const share = count >= PROBES_TO_CERTIFY && overlap < 1 ? overlap : 1;
  return { squares: trace / count, margin: 1 + share * (1 / lowerFraction(count, chance) - 1) };
}

/** The share of a tolerance below which a residual with this overlap is certified by those probes 99 times in 100. */
export function certifiableShare(overlap: number): number {
  const margin = 1 + overlap * (1 / lowerFraction(PROBES_TO_CERTIFY, new ChanceBudget().next()) - 1);
  return 1 / (Math.sqrt(margin) * (1 + (2.3 * overlap) / Math.sqrt(2 * PROBES_TO_CERTIFY)));
}
