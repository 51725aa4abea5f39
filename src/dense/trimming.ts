// Cuts pairs to about the smallest rank that meets a target.
import { copyOf, type Plain } from "../linalg/plain.js";
import { type DenseEquation, isWithin, type Norms, OWN, type Pairs, type Residual } from "./equation.js";
import { firstPairs, sortedPairs } from "./factoring.js";
import { Operand } from "./operand.js";

export interface Measured {
  readonly pairs: Pairs;
  readonly residual: Residual;
}

/** Pairs that matter less than this share of the target are dropped unsorted. */
const UNSORTED_SHARE = 1 / 8;
/** Above this rank, sorting is worth its time only where that first cut takes more than a few pairs. */
const ALWAYS_SORTED = 400;
const FEW = 0.05;
/** A share of the target, which leaves room for the rounding errors of the residual itself. */
const MARGIN = 0.98;
/** A residual says little of a Gramian's small states, so each must keep its variance to this multiple of the target. */
const VARIANCE_LOSS = 100;

/** The least rank at which each row of `z` keeps its squared length. Rows that are mere rounding error need not. */
function rankForVariances(z: Plain, target: number): number {
  const lengths = Operand.of(z).rowLengths();
  const noise = (Number.EPSILON / 16) * lengths.reduce((a, b) => Math.max(a, b)) ** 2;
  let least = 0;
  for (let row = 0; row < z.rows; row++) {
    let allowed = VARIANCE_LOSS * target * lengths[row] ** 2 + noise;
    for (let rank = z.columns; rank > least; rank--) {
      allowed -= z.data[row * z.columns + rank - 1] ** 2;
      if (allowed < 0) least = rank;
    }
  }
  return least;
}

/** By bisection, after a trial of the last pair alone, which settles it for a solution of full rank. */
function leastRank(
  equation: DenseEquation,
  pairs: Pairs,
  residual: Plain,
  target: Norms,
  share: number,
): [number, Plain] {
  let least = pairs.left === pairs.right ? rankForVariances(pairs.left, share * target[OWN]) : 0;
  let [rank, matrix] = [pairs.left.columns, residual];
  for (let trial = rank - 1; least < rank; trial = (least + rank) >> 1) {
    const trimmed = equation.addImage(copyOf(matrix, equation.kernels), pairs, trial, rank);
    if (isWithin(equation.relativeNorms(trimmed), target, share)) [rank, matrix] = [trial, trimmed];
    else least = trial + 1;
  }
  return [rank, matrix];
}

/** `whole` must meet `target`, and so does the result, unless `maxRank` cuts it shorter. */
export function trim(equation: DenseEquation, whole: Measured, target: Norms, maxRank: number): Measured {
  const { kernels } = equation;
  const full = whole.pairs.left.columns;
  const [kept, matrix] = leastRank(equation, whole.pairs, whole.residual.matrix, target, UNSORTED_SHARE);
  const unsorted = firstPairs(whole.pairs, kept, kernels);
  const sorts = kept <= ALWAYS_SORTED || kept < (1 - FEW) * full || kept > maxRank;
  const sorted = sorts ? sortedPairs(unsorted, kernels) : unsorted;
  // Sorting adds rounding errors that the search does not see, so near them it may fail.
  for (const pairs of new Set([sorted, unsorted])) {
    const [needed] = leastRank(equation, pairs, matrix, target, MARGIN);
    if (needed === full && full <= maxRank) continue;
    const cut = firstPairs(pairs, Math.min(needed, maxRank), kernels);
    const residual = equation.residualOf(cut);
    if (isWithin(residual.bounds, target) || (full > maxRank && (needed > maxRank || pairs === unsorted)))
      return { pairs: cut, residual };
  }
  return whole;
}
