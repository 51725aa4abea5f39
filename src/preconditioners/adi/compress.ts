// Cuts the many columns that ADI makes down to those that the residual needs. One side stands for two equal ones.
import { sortByImages, sortBySize } from "../../blocks/balancing.js";
import { type Block, Blocks } from "../../blocks/block.js";
import { columnSquares } from "../../blocks/columns.js";
import { multiply } from "../../blocks/products.js";
import type { SidePencil } from "../../operator/two-term.js";

export interface Iterate {
  readonly pencil: SidePencil;
  readonly residual: Block;
  readonly columns: Block;
}

export interface CutGoal {
  readonly tol: number;
  readonly maxRank: number;
  /** The share of `tol` that a residual with this overlap may have. */
  certifiable(overlap: number): number;
}

export interface Cut {
  readonly rank: number;
  readonly residual: number;
}

/** Columns are measured this many at a time. */
const CHUNK = 8;
/** Pairs that add more than this many times the allowed residual are kept without a closer look. */
const SURELY_NEEDED = 100;

/** The norm of the operator's image of each of the pairs `from` to `to`, but for the angle between its two terms. */
async function imageSizes(sides: readonly Iterate[], from: number, to: number): Promise<number[]> {
  const squares: Float64Array[] = [];
  for (const { pencil, columns } of sides) {
    using images = pencil.images(columns.columnRange(from, to));
    using row = columnSquares(images);
    squares.push(await row.read());
  }
  const [left, right = left] = squares;
  const count = to - from;
  return Array.from({ length: count }, (_, at) =>
    Math.sqrt(left[at] * right[count + at] + left[count + at] * right[at]),
  );
}

/** For each of the ascending `levels`, how many pairs must stay so that the rest add less than it to the residual. */
async function ranksFor(sides: readonly Iterate[], count: number, levels: readonly number[]): Promise<number[]> {
  const ranks: number[] = [];
  for (let to = count, squares = 0; to > 0 && ranks.length < levels.length; to -= CHUNK) {
    const from = Math.max(0, to - CHUNK);
    for (const [back, size] of (await imageSizes(sides, from, to)).reverse().entries()) {
      squares += size ** 2;
      while (ranks.length < levels.length && !(squares <= levels[ranks.length] ** 2)) ranks.push(to - back);
    }
  }
  return levels.map((_, at) => ranks[at] ?? 0);
}

/**
 * Sorts the pairs in place. Those from `rank` on add less than `negligible` to the residual, and hold anything
 * afterwards. Those before `needed` matter to any residual near `allowed`. `norm` bounds the operator.
 */
export async function sortColumns(
  sides: readonly Iterate[],
  { norm, negligible, allowed = 0 }: { norm: number; negligible: number; allowed?: number },
): Promise<{ rank: number; needed: number }> {
  using sorting = await sortBySize(sides.map(({ columns }) => columns));
  const { values, rotations } = sorting;
  // A Gram matrix does not resolve the least values, so they count as the largest that they may be.
  const resolved = Number.EPSILON * values[0];
  const count = values.filter((value) => !(norm * Math.max(value, resolved) < negligible / 4)).length;
  if (count === 0) return { rank: 0, needed: 0 };
  for (const [at, { columns }] of sides.entries())
    multiply(columns.columnRange(0, count), columns, rotations[at].columnRange(0, count), 0, "trim");
  const [rank, needed = 0] = await ranksFor(
    sides,
    count,
    allowed ? [negligible, SURELY_NEEDED * allowed] : [negligible],
  );
  return { rank, needed };
}

/**
 * The fewest pairs that leave a residual within the goal, or else all. The pairs from `needed` on are
 * first sorted in place by their images, since a rough pair matters more than its size says.
 */
export async function cutColumns(
  sides: readonly Iterate[],
  needed: number,
  { tol, certifiable }: CutGoal,
): Promise<Cut> {
  const tails = sides.map(({ columns }) => columns.columnRange(needed));
  const count = tails[0].columns;
  using images = new Blocks(sides.map(({ pencil, residual }, at) => pencil.images(tails[at], residual)));
  using sorting = await sortByImages(images.list, count, certifiable(0.5) * tol);
  for (const [at, tail] of tails.entries()) multiply(tail, tail, sorting.rotations[at], 0, "trim");
  const allowed = certifiable(sorting.values[count + 1]) * tol;
  const first = sorting.values.subarray(0, count).findIndex((norm) => norm <= allowed);
  const kept = first < 0 ? count : first;
  return { rank: needed + kept, residual: sorting.values[kept] };
}
