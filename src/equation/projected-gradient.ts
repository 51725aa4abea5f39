import { ADD } from "../kernels/kernels.js";
import type { Block } from "../parallel/block.js";
import { Factors } from "./factors.js";
import { combine, inner, multiply, product } from "./operations.js";
import { orthonormalise } from "./orthonormalise.js";
import type { Pairs } from "./pairs.js";
import { residualTimes } from "./residual.js";
import { opposite, type SideName } from "./side.js";

const EXTRA_COLUMNS = 5;
const POWER_STEPS = 2;

/** `(U + step R) q`, or the same for the transpose. */
function movedTimes(pairs: Pairs, side: SideName, q: Block, step: number): Block {
  const { stream } = pairs.equation;
  using out = residualTimes(pairs.equation, side, pairs.range(0, pairs.rank).asParts(), q);
  combine(stream, out, step, out, 0);
  if (pairs.rank > 0) {
    using small = inner(stream, pairs.factor(opposite(side)), q, "project");
    multiply(stream, out, pairs.factor(side), small, ADD, "apply");
  }
  return out.move();
}

/**
 * One step of singular value projection (Jain, Meka and Dhillon, 2010): replaces the pairs by the leading singular
 * triplets of `U + step R`, one more than before. They come from subspace iteration, started at the current pairs.
 */
export async function projectedGradientStep(pairs: Pairs, step: number): Promise<void> {
  const { equation } = pairs;
  const { stream, random } = equation;
  const width = Math.min(pairs.rank + EXTRA_COLUMNS, pairs.fullRank);
  pairs.observer?.(pairs.all());
  using right = stream.block(equation.right.size, width);
  using left = stream.block(equation.left.size, width);
  combine(stream, right.columnRange(0, pairs.rank), 1, pairs.factor("right"), 0);
  random.fill(right.columnRange(pairs.rank));
  for (let power = 0; power < POWER_STEPS; power++) {
    for (const [side, out, q] of [
      ["left", left, right],
      ["right", right, left],
    ] as const) {
      await orthonormalise(equation, q);
      using image = movedTimes(pairs, side, q, step);
      combine(stream, out, 1, image, 0);
    }
  }

  // Now `U + step R ≈ left right^T`, with `left` orthonormal.
  using basis = stream.block(right.rows, width);
  combine(stream, basis, 1, right, 0);
  await orthonormalise(equation, basis);
  using core = inner(stream, basis, right, "orthonormalise");
  using vectors = stream.block(width, pairs.rank + 1);
  stream.add("leftSingularVectors", { matrix: core, vectors }, { phase: "orthonormalise", flops: 20 * width ** 3 });
  using newRight = product(stream, basis, vectors, 0, "orthonormalise");
  using weights = inner(stream, right, newRight, "orthonormalise");
  using newLeft = product(stream, left, weights, 0, "orthonormalise");
  pairs.replace(new Factors(newLeft, newRight));
}
