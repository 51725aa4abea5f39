import type { Block } from "../blocks/block.js";
import { orthonormalise } from "../blocks/orthonormalise.js";
import { ADD, inner, multiply, product } from "../blocks/products.js";
import { leftSingularVectors } from "../blocks/small-matrices.js";
import { residualTimes } from "../operator/residual.js";
import { opposite, type SideName } from "../operator/side.js";
import { Factors } from "./factors.js";
import type { Pairs } from "./pairs.js";

const EXTRA_COLUMNS = 5;
const POWER_STEPS = 2;

/** `(U + step R) q`, or the same for the transpose. */
function movedTimes(pairs: Pairs, side: SideName, q: Block, step: number): Block {
  using out = residualTimes(pairs.equation, side, pairs.range(0, pairs.rank).asParts(), q).scale(step);
  if (pairs.rank > 0) {
    using small = inner(pairs.factor(opposite(side)), q);
    multiply(out, pairs.factor(side), small, ADD);
  }
  return out.move();
}

/**
 * One step of singular value projection (Jain, Meka and Dhillon, 2010): replaces the pairs by the leading singular
 * triplets of `U + step R`, one more than before. They come from subspace iteration, started at the current pairs.
 */
export function projectedGradientStep(pairs: Pairs, step: number): void {
  const { equation } = pairs;
  const { space } = equation;
  const width = Math.min(pairs.rank + EXTRA_COLUMNS, pairs.fullRank);
  pairs.observer?.(pairs.all());
  using right = space.block(equation.right.size, width);
  using left = space.block(equation.left.size, width);
  right.columnRange(0, pairs.rank).assign(pairs.factor("right"));
  space.fillRandom(right.columnRange(pairs.rank));
  for (let power = 0; power < POWER_STEPS; power++) {
    for (const [side, out, q] of [
      ["left", left, right],
      ["right", right, left],
    ] as const) {
      orthonormalise(space, q);
      using image = movedTimes(pairs, side, q, step);
      out.assign(image);
    }
  }

  // Now `U + step R ≈ left right^T`, with `left` orthonormal.
  using basis = right.copy();
  orthonormalise(space, basis);
  using core = inner(basis, right);
  using vectors = leftSingularVectors(core, pairs.rank + 1);
  using newRight = product(basis, vectors);
  using weights = inner(right, newRight);
  using newLeft = product(left, weights);
  pairs.replace(new Factors(newLeft, newRight));
}
