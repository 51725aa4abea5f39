// Where the equation is its own transpose, so is its solution, which may then have one factor: `U = ± Z Zᵀ`.
import type { Block } from "../blocks/block.js";
import { joinColumns } from "../blocks/columns.js";
import { orthonormalise } from "../blocks/orthonormalise.js";
import { inner, product } from "../blocks/products.js";
import { type RootFacts, signedRoot } from "../blocks/small-matrices.js";
import type { ScaledEquation } from "../operator/equation.js";
import { addPairsTimes, rhsTimes } from "../operator/residual.js";
import type { SideName } from "../operator/side.js";
import type { Factors } from "./factors.js";

const MIRROR_TOLERANCE = 1e-11;

/** Whether transposing the equation gives the same equation for `Uᵀ`, whatever the order and scales of its terms. */
export async function isMirrored(equation: ScaledEquation): Promise<boolean> {
  const { space, left, right } = equation;
  if (left.size !== right.size || left.size === 1) return false;
  using x = space.fillRandom(space.block(left.size, 2));
  using y = space.fillRandom(x.like());
  using q = space.fillRandom(x.like());
  const sidesAgree = async (imageOn: (side: SideName) => Block): Promise<boolean> => {
    using image = imageOn("left");
    using difference = imageOn("right");
    const distance = await difference.addScaled(-1, image).norm().read();
    return distance <= MIRROR_TOLERANCE * (await image.norm().read());
  };
  const imageOfPairs = (side: SideName): Block => {
    const out = x.like().clear();
    addPairsTimes(equation, side, out, 1, side === "left" ? { left: [x], right: [y] } : { left: [y], right: [x] }, q);
    return out;
  };
  return (await sidesAgree((side) => rhsTimes(equation, side, q))) && sidesAgree(imageOfPairs);
}

export interface Root extends RootFacts, Disposable {
  /** Its columns descend. */
  readonly z: Block;
}

/** The semidefinite matrix `sign z zᵀ` nearest to `scale` times the factors' product, in the span of `sides`. */
export async function nearestRoot(
  { space }: ScaledEquation,
  factors: Factors,
  sides: readonly SideName[],
  scale: number,
): Promise<Root> {
  const size = factors.left.rows;
  const whole = sides.length * factors.rank >= size;
  using basis = whole ? space.block(size, size).setIdentity() : joinColumns(sides.map((side) => factors[side]));
  if (!whole) orthonormalise(space, basis);
  using left = inner(factors.left, basis, 0, "trim");
  using right = inner(factors.right, basis, 0, "trim");
  using core = inner(left, right, 0, "trim").scale(scale);
  using root = core.like();
  const facts = await signedRoot(root, core);
  const z = product(basis, root.columnRange(0, facts.rank), 0, "trim");
  return { ...facts, z, [Symbol.dispose]: () => z[Symbol.dispose]() };
}
