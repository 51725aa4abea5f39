// What brings the residual of an equilibrated equation back to the units of the equation as given.
import { type Block, sweepPlan } from "../blocks/block.js";
import { columnSquares } from "../blocks/columns.js";
import { productNorm } from "../blocks/orthonormalise.js";
import type { Workspace } from "../blocks/workspace.js";
import type { Matrix } from "../kernels/kernels.js";
import { type Piece, rowsOf, type WorkerContext } from "../runtime/task.js";
import type { RightHandSide } from "./right-hand-side.js";
import { SIDES, type Side, type SideName } from "./side.js";

/** For one side. */
export interface RowUnits {
  /** The factor of each row of the residual. */
  readonly weights: Float64Array;
  /** For each node, the mean of `weights` over the rows that a rounding error in it reaches. */
  readonly errorWeights: Float64Array;
}

export interface GivenUnits {
  /** A column for each side that is rescaled. */
  readonly weights: Partial<Record<SideName, Block>>;
  /** These three are the equation's own, as the caller's units make them. */
  readonly rowWeights: Record<SideName, readonly Block[]>;
  readonly norm: number;
  readonly cancelled: number;
}

export const unitTasks = {
  weighRows(args: { out: Matrix; x: Matrix; weights: Matrix }, piece: Piece, { kernels }: WorkerContext): void {
    kernels.scaleRows(rowsOf(args.out, piece), rowsOf(args.x, piece), rowsOf(args.weights, piece));
  },
};

/** A copy of `x` with each row times its weight. Without weights it is a view, which owns nothing. */
export function weighRows(x: Block, weights: Block | undefined): Block {
  if (!weights || x.size === 0) return x.rowRange(0);
  const out = x.like();
  x.stream.add(unitTasks.weighRows, { out, x, weights }, sweepPlan(x, 2));
  return out;
}

export async function storeGivenUnits(
  space: Workspace,
  units: Partial<Record<SideName, RowUnits>>,
  sides: Record<SideName, Side>,
  rhs: RightHandSide,
): Promise<GivenUnits> {
  const weights: Partial<Record<SideName, Block>> = {};
  const rowWeights = { left: sides.left.parts.rowWeights, right: sides.right.parts.rowWeights };
  for (const side of SIDES) {
    const own = units[side];
    if (!own) continue;
    weights[side] = space.block(own.weights.length, 1);
    await weights[side].write(own.weights);
    using errorWeights = weights[side].like();
    await errorWeights.write(own.errorWeights);
    rowWeights[side] = rowWeights[side].map((column) => weighRows(column, errorWeights));
  }
  using f = weighRows(rhs.left, weights.left);
  using g = weighRows(rhs.right, weights.right);
  using leftSquares = columnSquares(f);
  using rightSquares = columnSquares(g);
  const norm = await productNorm(space, f, g);
  const cancelled = Math.max(0, Math.sqrt(await leftSquares.dot(rightSquares).read()) - norm);
  return { weights, rowWeights, norm, cancelled };
}
