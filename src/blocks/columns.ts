// Operations on single columns of a block.
import type { Matrix } from "../kernels/kernels.js";
import { constantColumn, isSingle, matrixOf } from "../kernels/matrix.js";
import { type Piece, rowsOf, type WorkerContext } from "../runtime/task.js";
import { type Block, type Precision, sweepPlan } from "./block.js";
import { addUp } from "./products.js";

export const columnTasks = {
  /** Copies column `from[j]` of `x` to column `to[j]` of `out`. */
  copyColumns(
    args: { out: Matrix; to: number[]; x: Matrix; from: number[] },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const { out, to, x, from } = args;
    worker.kernels.copyColumns(rowsOf(out, piece), Int32Array.from(to), rowsOf(x, piece), Int32Array.from(from));
  },

  /** Each piece fills one row of `partials`. */
  columnSquares(args: { partials: Matrix; x: Matrix; weights?: Matrix }, piece: Piece, worker: WorkerContext): void {
    const x = rowsOf(args.x, piece);
    const ones = constantColumn(x.rows, isSingle(x) ? Float32Array.of(1) : Float64Array.of(1));
    worker.kernels.columnSquares(rowsOf(args.partials, piece), x, args.weights ? rowsOf(args.weights, piece) : ones);
  },

  rowSquares(
    { out, x, weights }: { out: Matrix; x: Matrix; weights?: Matrix },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const ones = (): Matrix =>
      matrixOf(1, x.columns, new (isSingle(x) ? Float32Array : Float64Array)(x.columns).fill(1));
    worker.kernels.rowSquares(rowsOf(out, piece), rowsOf(x, piece), weights ?? ones());
  },
};

/** `0, 1, … count - 1` */
export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, at) => at);
}

function isRange(columns: readonly number[]): boolean {
  return columns.every((column, at) => column === columns[0] + at);
}

function copyColumns(out: Block, to: readonly number[], x: Block, from: readonly number[]): Block {
  const range = (block: Block, [first = 0]: readonly number[]): Block => block.columnRange(first, first + to.length);
  if (isRange(to) && isRange(from)) range(out, to).assign(range(x, from));
  else out.stream.add(columnTasks.copyColumns, { out, to, x, from }, sweepPlan(x.columnRange(0, to.length), 6));
  return out;
}

export function gatherColumns(x: Block, columns: readonly number[], precision: Precision = "double"): Block {
  return copyColumns(x.like(x.rows, columns.length, precision), upTo(columns.length), x, columns);
}

export function scatterColumns(out: Block, columns: readonly number[], x: Block): void {
  copyColumns(out, columns, x, upTo(columns.length));
}

/** A new block of `blocks` side by side. */
export function joinColumns(blocks: readonly Block[]): Block {
  const width = blocks.reduce((sum, { columns }) => sum + columns, 0);
  const joined = blocks[0].like(blocks[0].rows, width);
  let end = 0;
  for (const block of blocks) {
    end += block.columns;
    joined.columnRange(end - block.columns, end).assign(block);
  }
  return joined;
}

/** Those of `columns` that lie from `from` to `to`, counted from `from`. */
export function columnsWithin(columns: readonly number[], from: number, to: number): number[] {
  return columns.filter((column) => column >= from && column < to).map((column) => column - from);
}

/** A row of the squared lengths of the columns, with each row of `x` first multiplied by its weight. */
export function columnSquares(x: Block, weights?: Block): Block {
  const plan = sweepPlan(x, 1);
  using partials = x.like(plan.pieces);
  x.stream.add(columnTasks.columnSquares, { partials, x, weights }, plan);
  return addUp(partials, plan.pieces);
}

/** A column of the squared lengths of the rows, with each column of `x` first multiplied by its weight. */
export function rowSquares(x: Block, weights?: Block): Block {
  const out = x.like(x.rows, 1);
  x.stream.add(columnTasks.rowSquares, { out, x, weights }, { ...sweepPlan(x, 1), joins: true });
  return out;
}

/** `count` columns that a range shares with one part, and where they start in each. */
export interface Overlap {
  readonly part: number;
  readonly inPart: number;
  readonly inRange: number;
  readonly count: number;
}

/** Where the `count` columns from `first` on lie in consecutive parts of these widths. */
export function overlaps(widths: readonly number[], first: number, count: number): Overlap[] {
  let end = 0;
  return widths.flatMap((width, part) => {
    const start = end;
    end += width;
    const [from, to] = [Math.max(start, first), Math.min(end, first + count)];
    return from < to ? [{ part, inPart: from - start, inRange: from - first, count: to - from }] : [];
  });
}
