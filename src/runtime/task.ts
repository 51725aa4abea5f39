// What the worker half of an operation is given, and how it finds its share of the work.
import type { Matrix } from "../kernels/kernels.js";
import { rowRange } from "../kernels/matrix.js";
import type { Loops } from "../kernels/preparation.js";
import { lowerBound, type Span } from "../kernels/spans.js";
import type { TermLoops } from "../kernels/terms/loops.js";
import { partStart } from "./partition.js";

/** One worker's kernels and private scratch space. */
export interface WorkerContext extends Loops {
  readonly termLoops: TermLoops;
  /** A matrix in the precision of `like`, with stale contents, valid until the next request for one. */
  scratch(rows: number, columns: number, like: Matrix): Matrix;
}

/** Which part of a step a task is to do. */
export interface Piece {
  readonly index: number;
  readonly count: number;
  /** Where pieces are joined: the one after the last. */
  readonly end?: number;
}

/**
 * It writes to shared memory. Workers find it by its name in `workers/tasks.ts`, so write it as a method of a table.
 * One whose work depends on the data returns the number of its floating-point operations, for the profile.
 */
export type Task<Args = never> = (args: Args, piece: Piece, worker: WorkerContext) => unknown;

/** For a result whose size is not known beforehand. `cache` lasts for the solve, on that worker, only to save time. */
export type Call<Args = never, Result = unknown> = (
  args: Args,
  worker: WorkerContext,
  cache: Map<string, unknown>,
) => Result;

export function rangeOf(total: number, { index, count, end = index + 1 }: Piece): Span {
  return { from: partStart(total, index, count), to: partStart(total, end, count) };
}

/** This piece's share of some rows, such that every piece has as much weight. `before` adds up the weights. */
export function balancedRows(before: Int32Array | Float64Array, piece: Piece): Span {
  const rows = before.length - 1;
  const { from, to } = rangeOf(before[rows], piece);
  return {
    from: lowerBound(before, from),
    to: (piece.end ?? piece.index + 1) === piece.count ? rows : lowerBound(before, to),
  };
}

/** This piece's even share of the rows. */
export function rowsOf(matrix: Matrix, { index, count, end = index + 1 }: Piece): Matrix {
  return rowRange(matrix, partStart(matrix.rows, index, count), partStart(matrix.rows, end, count));
}
