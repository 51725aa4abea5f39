import { Blocks } from "../blocks/block.js";
import { columnSquares, gatherColumns } from "../blocks/columns.js";
import { inner } from "../blocks/products.js";
import { SIDES } from "../operator/side.js";
import type { Pairs } from "./pairs.js";

/** The pairs whose left or right vector has a cosine above `tau` with that of the newest pair, which is among them. */
export async function alignedWithNewest(pairs: Pairs, tau: number): Promise<number[]> {
  if (tau === 0) return pairs.all();
  const newest = pairs.rank - 1;
  const parts = pairs.parts();
  const vectors = SIDES.flatMap((side) => parts[side].map((block) => ({ side, block })));
  using squares = new Blocks(vectors.map(({ block }) => columnSquares(block)));
  using dots = new Blocks(
    vectors.map(({ side, block }) => {
      using column = gatherColumns(pairs.factor(side), [newest], block.precision);
      return inner(block, column);
    }),
  );
  // Each list has the left side's numbers, then the right side's.
  const [lengths, products] = [(await readAll(squares)).map(Math.sqrt), await readAll(dots)];
  const aligned = (start: number, column: number): boolean =>
    Math.abs(products[start + column]) > tau * lengths[start + column] * lengths[start + newest];
  return pairs.all().filter((column) => column === newest || aligned(0, column) || aligned(pairs.rank, column));
}

async function readAll({ list }: Blocks): Promise<number[]> {
  const numbers: number[][] = [];
  for (const block of list) numbers.push([...(await block.read())]);
  return numbers.flat();
}
