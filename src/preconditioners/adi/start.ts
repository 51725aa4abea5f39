// Where the iteration starts: from the right-hand side, or from what earlier pairs leave of it.
import { sortBySize } from "../../blocks/balancing.js";
import { type Block, Blocks } from "../../blocks/block.js";
import { columnSquares } from "../../blocks/columns.js";
import { product } from "../../blocks/products.js";
import { sumOf } from "../../linalg/dense-arrays.js";
import type { Equation } from "../../operator/equation.js";
import type { SideName } from "../../operator/side.js";
import type { TwoTermForm } from "../../operator/two-term.js";
import { activeAmong, Iteration } from "./iteration.js";

export interface Started {
  readonly iteration: Iteration;
  /** The equation's solution is this times the iteration's. */
  readonly sign: number;
}

/** The singular pairs of a product that matter at `target`, with equal lengths on both sides. */
async function principalPairs(factors: readonly Block[], target: number): Promise<Blocks> {
  using sorting = await sortBySize(factors);
  const count = activeAmong(sorting.values, target / 4);
  return new Blocks(factors.map((factor, side) => product(factor, sorting.rotations[side].columnRange(0, count))));
}

/** 1 or -1 where `left right^T` is that times `left left^T`, to well within `target`; else 0. */
async function definiteness([left, right]: readonly Block[], target: number): Promise<number> {
  const sign = Math.sign(await left.dot(right).read());
  using difference = right.copy().addScaled(-sign, left);
  using errors = columnSquares(difference);
  using squares = columnSquares(left);
  const [error, size] = [await errors.read(), await squares.read()];
  return sumOf(Array.from(error, (square, at) => Math.sqrt(square * size[at]))) <= target / 8 ? sign : 0;
}

/** A guess at the half-plane of a mirrored equation's eigenvalues: the sign of `trace A^T E`. */
async function halfPlane({ space, left }: Equation, form: TwoTermForm): Promise<number> {
  using probe = space.fillRandom(space.block(left.size, 1));
  using images = form.left.images(probe);
  return (await images.columnRange(0, 1).dot(images.columnRange(1)).read()) < 0 ? -1 : 1;
}

/** The forms to try in turn. Those of a mirrored equation are meant to have their eigenvalues in the right half-plane. */
export async function orientations(equation: Equation, form: TwoTermForm): Promise<TwoTermForm[]> {
  if (form.left !== form.right) return [form];
  const left = form.left.negated();
  const both = [form, { left, right: left, sign: -form.sign }];
  return (await halfPlane(equation, form)) < 0 ? both.reverse() : both;
}

/** `[f, A V, E V]` and `-[-g, M W, B W]`, whose product is the residual. */
function residualOf({ rhs }: Equation, form: TwoTermForm, current: Record<SideName, Block>): Blocks {
  const [given, rank] = [rhs.left.columns, current.left.columns];
  using left = form.left.images(current.left, rhs.left);
  const right = rhs.right.like(rhs.right.rows, left.columns).clear();
  right.columnRange(0, given).assign(rhs.right);
  form.right.addProduct(right.columnRange(given, given + rank), -form.sign, "E", current.right);
  form.right.addProduct(right.columnRange(given + rank), -form.sign, "A", current.right);
  return new Blocks([left.move(), right]);
}

/**
 * Goes on from `current`, whose residual has the norm `residual`, where that is less work than to start again. It is
 * not if they leave a residual of high rank, as each step solves for all of its columns.
 */
export async function start(
  equation: Equation,
  form: TwoTermForm,
  current: Record<SideName, Block>,
  { residual, target }: { residual: number; target: number },
): Promise<Started> {
  const { rhs } = equation;
  const norm = sumOf(equation.norms);
  using given = await principalPairs([rhs.left, rhs.right], target);
  const sign = form.left === form.right ? await definiteness(given.list, target) : 0;
  if (current.left.columns > 0 && residual < rhs.norm) {
    using whole = residualOf(equation, form, current);
    using rest = await principalPairs(whole.list, target);
    const work = ({ list }: Blocks, from: number): number => list[0].columns * Math.log(from / target);
    if (work(rest, residual) < work(given, rhs.norm)) {
      const iteration = new Iteration(form, norm, rest.list);
      iteration.startFrom([current.left, current.right], form.sign);
      return { iteration, sign: form.sign };
    }
  }
  return { iteration: new Iteration(form, norm, given.list.slice(0, sign ? 1 : 2)), sign: form.sign * (sign || 1) };
}
