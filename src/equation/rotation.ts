import { TRANSPOSE_B, UPPER_RESULT } from "../kernels/kernels.js";
import type { Equation } from "./equation.js";
import { Factors } from "./factors.js";
import { inner, multiply, product } from "./operations.js";
import { orthonormalise, weighted } from "./orthonormalise.js";
import type { Pairs } from "./pairs.js";
import { opposite, SIDES } from "./side.js";

/** A Gram matrix sorts only the directions whose squared size is above about this fraction of the largest. */
const RESOLVED = 1e-10;

/**
 * Rotates the pairs from `from` on so that they descend in importance. `U` stays the same. Their right vectors must
 * be orthonormal, and remain so.
 */
export async function sortPairs(pairs: Pairs<Equation>, from: number): Promise<void> {
  const { equation } = pairs;
  const { stream } = equation;
  for (let first = from; first < pairs.rank - 1; ) {
    const count = pairs.rank - first;
    pairs.prepareToChange();
    const left = pairs.factor("left").columnRange(first);
    using image = weighted(
      left,
      equation.preconditionerName === "mean-based" && !equation.left.parts.firstTerm ? equation.left : undefined,
    );
    using matrix = inner(stream, image, image, "trim", UPPER_RESULT);
    using vectors = stream.block(count, count);
    using values = stream.block(1, count);
    stream.add("eigenvectors", { matrix, vectors, values }, { phase: "trim", flops: 9 * count ** 3 });
    for (const side of SIDES) {
      const tail = pairs.factor(side).columnRange(first);
      multiply(stream, tail, tail, vectors, 0, "trim");
    }
    const squares = await stream.read(values);
    const unresolved = squares.findIndex((square) => square < RESOLVED * squares[0]);
    first = unresolved > 0 ? first + unresolved : pairs.rank;
  }
}

/** Factors with more columns than a side has rows become `U` itself and an identity. */
function foldToFullRank(pairs: Pairs<Equation>): void {
  const { stream, left, right } = pairs.equation;
  const short = left.size <= right.size ? "left" : "right";
  const long = opposite(short);
  using identity = stream.block(pairs.fullRank, pairs.fullRank);
  using whole = product(stream, pairs.factor(long), pairs.factor(short), TRANSPOSE_B, "trim");
  stream.add("identity", { out: identity }, { phase: "trim" });
  pairs.replace(short === "left" ? new Factors(identity, whole) : new Factors(whole, identity));
}

/** Brings any factors into the form that the methods leave: descending pairs, at most `mostRank`, the right orthonormal. */
export async function tidyPairs(pairs: Pairs<Equation>, mostRank: number): Promise<void> {
  const { equation } = pairs;
  if (pairs.rank === 0) return;
  if (pairs.rank > pairs.fullRank) foldToFullRank(pairs);
  await orthonormalise(equation, pairs.factor("right"), pairs.factor("left"));
  if (!descends(await pairs.sizes()) || pairs.rank > mostRank) await sortPairs(pairs, 0);
  pairs.truncate(mostRank);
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
