import { Blocks } from "../parallel/block.js";
import type { Stream } from "../parallel/stream.js";
import { columnSquares, gatherColumns, inner } from "./operations.js";
import type { Pairs } from "./pairs.js";
import { SIDES } from "./side.js";

/** The pairs whose left or right vector has a cosine above `tau` with that of the newest pair, which is among them. */
export async function alignedWithNewest(pairs: Pairs, tau: number): Promise<number[]> {
  if (tau === 0) return pairs.all();
  const { stream } = pairs.equation;
  const newest = pairs.rank - 1;
  const parts = pairs.parts();
  const vectors = SIDES.flatMap((side) => parts[side].map((block) => ({ side, block })));
  using squares = new Blocks(vectors.map(({ block }) => columnSquares(stream, block)));
  using dots = new Blocks(
    vectors.map(({ side, block }) => {
      using column = gatherColumns(stream, pairs.factor(side), [newest], block.element);
      return inner(stream, block, column, "vectors");
    }),
  );
  // Each list has the left side's numbers, then the right side's.
  const [lengths, products] = [(await readAll(stream, squares)).map(Math.sqrt), await readAll(stream, dots)];
  const aligned = (start: number, column: number): boolean =>
    Math.abs(products[start + column]) > tau * lengths[start + column] * lengths[start + newest];
  return pairs.all().filter((column) => column === newest || aligned(0, column) || aligned(pairs.rank, column));
}

async function readAll(stream: Stream, { list }: Blocks): Promise<number[]> {
  const numbers: number[][] = [];
  for (const block of list) numbers.push([...(await stream.read(block))]);
  return numbers.flat();
}
