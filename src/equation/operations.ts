// Dense operations on blocks. Each records its steps and returns; those that give numbers wait for them.
import { LOWER_B, TRANSPOSE_B, UPPER_B, UPPER_RESULT } from "../kernels/kernels.js";
import type { Block, List, Precision } from "../parallel/block.js";
import { type Plan, piecesFor, planFor } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import type { Phase } from "../parallel/timings.js";

/** The plan for `passes` passes over a block. A short row of a wider block costs as much as 32 entries. */
export function sweepPlan(block: Block, passes: number, phase: Phase = "vectors"): Required<Plan> {
  const scattered = block.stride > block.columns;
  const work = {
    flops: passes * block.size,
    elements: passes * block.rows * Math.max(block.columns, scattered ? 32 : 0),
  };
  return planFor(phase, work, piecesFor(work, Math.min(32, block.rows)));
}

export function clear(stream: Stream, out: Block): void {
  if (out.size > 0) stream.add("clear", { out }, sweepPlan(out, 1));
}

/** `out = alpha x + beta out`, in any two precisions. */
export function combine(stream: Stream, out: Block, alpha: number, x: Block, beta: number): void {
  if (out.size > 0) stream.add("combine", { out, alpha, x, beta }, sweepPlan(out, 2));
}

export function copyOf(stream: Stream, x: Block, precision: Precision = x.element): Block {
  const copy = stream.block(x.rows, x.columns, precision);
  combine(stream, copy, 1, x, 0);
  return copy;
}

export function roundedList(stream: Stream, list: List<Precision>): List<Precision> {
  const copy = stream.list(list.length, "single");
  combine(stream, copy.asColumn(), 1, list.asColumn(), 0);
  return copy;
}

/** `x` itself if it has that precision, else a copy. Disposing of the result leaves `x` alone. */
export function inPrecision(stream: Stream, x: Block, precision: Precision): Block {
  return x.element === precision ? x.rowRange(0) : copyOf(stream, x, precision);
}

function isRange(columns: readonly number[]): boolean {
  return columns.every((column, at) => column === columns[0] + at);
}

/** `0, 1, … count - 1` */
export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, at) => at);
}

function copyColumns(stream: Stream, out: Block, to: readonly number[], x: Block, from: readonly number[]): void {
  const range = (block: Block, [first = 0]: readonly number[]): Block => block.columnRange(first, first + to.length);
  if (isRange(to) && isRange(from)) combine(stream, range(out, to), 1, range(x, from), 0);
  else stream.add("copyColumns", { out, to, x, from }, sweepPlan(x.columnRange(0, to.length), 6));
}

export function gatherColumns(
  stream: Stream,
  x: Block,
  columns: readonly number[],
  precision: Precision = "double",
): Block {
  const out = stream.block(x.rows, columns.length, precision);
  copyColumns(stream, out, upTo(columns.length), x, columns);
  return out;
}

export function scatterColumns(stream: Stream, out: Block, columns: readonly number[], x: Block): void {
  copyColumns(stream, out, columns, x, upTo(columns.length));
}

/** Those of `columns` that lie from `from` to `to`, counted from `from`. */
export function columnsWithin(columns: readonly number[], from: number, to: number): number[] {
  return columns.filter((column) => column >= from && column < to).map((column) => column - from);
}

/** `out = x small`, with the flags of the dense kernel. `out` may be `x`. */
export function multiply(stream: Stream, out: Block, x: Block, small: Block, flags: number, phase: Phase): void {
  const work = { flops: (flags & (UPPER_B | LOWER_B) ? 1 : 2) * out.size * x.columns, elements: out.size + x.size };
  stream.add("multiply", { out, x, small, flags }, planFor(phase, work, piecesFor(work, out.rows / 128)));
}

/** A new block `x small`, or `x small^T`. */
export function product(stream: Stream, x: Block, small: Block, flags: number, phase: Phase): Block {
  const out = stream.block(x.rows, flags & TRANSPOSE_B ? small.rows : small.columns, x.element);
  multiply(stream, out, x, small, flags, phase);
  return out;
}

/** The sum of the `count` equal parts of `partials`, which it takes over. */
export function addUp(stream: Stream, partials: Block, count: number, phase: Phase): Block {
  if (count === 1) return partials.move();
  const out = stream.block(partials.rows / count, partials.columns, partials.element);
  stream.add("addUp", { out, partials }, sweepPlan(out, count, phase));
  return out;
}

/** `x^T y`. With `UPPER_RESULT`, only its upper triangle is defined. */
export function inner(stream: Stream, x: Block, y: Block, phase: Phase, flags = 0): Block {
  const work = { flops: (flags & UPPER_RESULT ? 1 : 2) * x.size * y.columns, elements: x.size + y.size };
  const pieces = piecesFor(work, Math.min(32, x.rows / (2 * Math.min(x.columns, y.columns) + 128)));
  using partials = stream.block(pieces * x.columns, y.columns, x.element);
  stream.add("inner", { partials, x, y, flags }, planFor(phase, work, pieces));
  return addUp(stream, partials, pieces, phase);
}

/** Room for the partial sums of a dot product of blocks like `x`. */
export function partialsFor(stream: Stream, x: Block): Block {
  return stream.block(1, sweepPlan(x, 2).pieces);
}

/** Leaves the partial sums of the product of matching entries in `partials`. */
export function dotInto(stream: Stream, partials: Block, x: Block, y: Block): void {
  stream.add("dot", { partials, x, y }, planFor("vectors", sweepPlan(x, 2), partials.columns));
}

export function dotPartials(stream: Stream, x: Block, y: Block): Block {
  const partials = partialsFor(stream, x);
  dotInto(stream, partials, x, y);
  return partials;
}

export function sumOf(values: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < values.length; at++) sum += values[at];
  return sum;
}

export async function dot(stream: Stream, x: Block, y: Block): Promise<number> {
  using partials = dotPartials(stream, x, y);
  return sumOf(await stream.read(partials));
}

/** A row of the squared lengths of the columns, with each row of `x` first multiplied by its weight. */
export function columnSquares(stream: Stream, x: Block, weights?: Block): Block {
  const plan = sweepPlan(x, 1);
  using partials = stream.block(plan.pieces, x.columns, x.element);
  stream.add("columnSquares", { partials, x, weights }, plan);
  return addUp(stream, partials, plan.pieces, "vectors");
}

/** Random blocks that depend on the seed and on the order in which they are asked for, and on nothing else. */
export class RandomBlocks {
  private drawn = 0;

  constructor(
    private readonly stream: Stream,
    private readonly seed: number,
  ) {}

  fill(out: Block): void {
    this.stream.add("randomise", { out, keys: [this.seed, this.drawn++] }, sweepPlan(out, 12));
  }
}
