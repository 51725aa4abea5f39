import { orthonormalise } from "../blocks/orthonormalise.js";
import { product, TRANSPOSE_B } from "../blocks/products.js";
import { rotateToPrincipalAxes } from "../blocks/small-matrices.js";
import { leadingTimes } from "../operator/apply.js";
import type { Equation } from "../operator/equation.js";
import { opposite } from "../operator/side.js";
import { Factors } from "./factors.js";
import type { Pairs } from "./pairs.js";

/** A Gram matrix sorts only the directions whose squared size is above about this fraction of the largest. */
const RESOLVED = 1e-10;

/**
 * Rotates the pairs from `from` on so that they descend in importance. `U` stays the same. Their right vectors must
 * be orthonormal, and remain so.
 */
export async function sortPairs(pairs: Pairs<Equation>, from: number): Promise<void> {
  const { equation } = pairs;
  for (let first = from; first < pairs.rank - 1; ) {
    pairs.prepareToChange();
    const { left, right } = pairs.range(first, pairs.rank);
    using image = equation.leadingDominates ? leadingTimes(equation.left, left) : left;
    const squares = await rotateToPrincipalAxes(image, [left, right]);
    const unresolved = squares.findIndex((square) => square < RESOLVED * squares[0]);
    first = unresolved > 0 ? first + unresolved : pairs.rank;
  }
}

/** Factors with more columns than a side has rows become `U` itself and an identity. */
function foldToFullRank(pairs: Pairs<Equation>): void {
  const { space, left, right } = pairs.equation;
  const short = left.size <= right.size ? "left" : "right";
  const long = opposite(short);
  using identity = space.block(pairs.fullRank, pairs.fullRank).setIdentity();
  using whole = product(pairs.factor(long), pairs.factor(short), TRANSPOSE_B);
  pairs.replace(short === "left" ? new Factors(identity, whole) : new Factors(whole, identity));
}

/** Brings any factors into the form that the methods leave: descending pairs, at most `maxRank`, the right orthonormal. */
export async function tidyPairs(pairs: Pairs<Equation>, maxRank: number): Promise<void> {
  const { equation } = pairs;
  if (pairs.rank === 0) return;
  if (pairs.rank > pairs.fullRank) foldToFullRank(pairs);
  orthonormalise(equation.space, pairs.factor("right"), pairs.factor("left"));
  if (!descends(await pairs.sizes()) || pairs.rank > maxRank) await sortPairs(pairs, 0);
  pairs.truncate(maxRank);
}

/** Whether the sizes fall steadily enough for sorting to gain nothing. */
function descends(sizes: Float64Array): boolean {
  let smallest = sizes[0];
  for (const size of sizes) {
    if (size > 10 * smallest) return false;
    smallest = Math.min(smallest, size);
  }
  return smallest < 1e-3 * sizes[0];
}
