// Products of tall blocks with small ones, and with each other.
import { ADD, LOWER_B, type Matrix, TRANSPOSE_A, TRANSPOSE_B, UPPER_B, UPPER_RESULT } from "../kernels/kernels.js";
import { rowRange } from "../kernels/matrix.js";
import { inRuns } from "../kernels/spans.js";
import { piecesFor, planFor } from "../runtime/partition.js";
import { type Piece, rangeOf, rowsOf, type WorkerContext } from "../runtime/task.js";
import type { Phase } from "../runtime/timings.js";
import { type Block, sweepPlan } from "./block.js";

export { ADD, TRANSPOSE_B };

export const productTasks = {
  multiply(args: { out: Matrix; x: Matrix; small: Matrix; flags: number }, piece: Piece, worker: WorkerContext): void {
    const { out, x, small, flags } = args;
    if (out.data !== x.data || out.offset !== x.offset) {
      worker.kernels.multiply(rowsOf(out, piece), rowsOf(x, piece), small, 1, flags);
      return;
    }
    inRuns(rangeOf(x.rows, piece), 192, (from, to) => {
      const copy = worker.scratch(to - from, x.columns, x);
      worker.kernels.axpby(copy, 1, rowRange(x, from, to), 0);
      worker.kernels.multiply(rowRange(out, from, to), copy, small, 1, flags & ~ADD);
    });
  },

  /** Each piece leaves `x^T y` over its rows in its own part of `partials`. */
  inner(args: { partials: Matrix; x: Matrix; y: Matrix; flags: number }, piece: Piece, worker: WorkerContext): void {
    const { partials, x, y, flags } = args;
    worker.kernels.multiply(rowsOf(partials, piece), rowsOf(x, piece), rowsOf(y, piece), 1, flags | TRANSPOSE_A);
  },

  /** Each `out` becomes the sum of the equal parts of its `partials`. */
  addUp({ sums }: { sums: { out: Matrix; partials: Matrix }[] }, piece: Piece, { kernels }: WorkerContext): void {
    for (const { out, partials } of sums) {
      const { from, to } = rangeOf(out.rows, piece);
      for (let start = 0; start < partials.rows; start += out.rows)
        kernels.axpby(rowRange(out, from, to), 1, rowRange(partials, start + from, start + to), start > 0 ? 1 : 0);
    }
  },
};

/** `out = x small`, with the flags of the dense kernel. `out` may be `x`. */
export function multiply(out: Block, x: Block, small: Block, flags = 0, phase: Phase = out.stream.phase): Block {
  const work = { flops: (flags & (UPPER_B | LOWER_B) ? 1 : 2) * out.size * x.columns, elements: out.size + x.size };
  const plan = planFor(phase, work, piecesFor(work, out.rows / 128));
  out.stream.add(productTasks.multiply, { out, x, small, flags }, { ...plan, joins: true });
  return out;
}

/** A new block `x small`, or `x small^T`. */
export function product(x: Block, small: Block, flags = 0, phase?: Phase): Block {
  return multiply(x.like(x.rows, flags & TRANSPOSE_B ? small.rows : small.columns), x, small, flags, phase);
}

/** The sum of the `count` equal parts of `partials`, which it takes over. */
export function addUp(partials: Block, count: number, phase?: Phase): Block {
  if (count === 1) return partials.move();
  const out = partials.like(partials.rows / count);
  out.stream.add(productTasks.addUp, { sums: [{ out, partials }] }, sweepPlan(out, count, phase));
  return out;
}

/** A new block `x^T y`. With `UPPER_RESULT`, only its upper triangle is defined. */
export function inner(x: Block, y: Block, flags = 0, phase: Phase = x.stream.phase): Block {
  const work = { flops: (flags & UPPER_RESULT ? 1 : 2) * x.size * y.columns, elements: x.size + y.size };
  const pieces = piecesFor(work, Math.min(32, x.rows / (2 * Math.min(x.columns, y.columns) + 128)));
  using partials = x.like(pieces * x.columns, y.columns);
  x.stream.add(productTasks.inner, { partials, x, y, flags }, planFor(phase, work, pieces));
  return addUp(partials, pieces, phase);
}
