// The squared lengths of the columns of each `M_i x`, which is never stored.
import type { Block } from "../blocks/block.js";
import { columnSquares } from "../blocks/columns.js";
import { addUp } from "../blocks/products.js";
import type { Matrix } from "../kernels/kernels.js";
import type { SideMatrices } from "../kernels/terms/groups.js";
import { piecesFor, planFor } from "../runtime/partition.js";
import { balancedRows, type Piece, rowsOf, type WorkerContext } from "../runtime/task.js";
import type { Side } from "./side.js";

export const imageSquareTasks = {
  /** Each piece leaves the sums over its rows in its own part of `partials`, which has a row for each term. */
  termSquares(
    { side, partials, x }: { side: SideMatrices; partials: Matrix; x: Matrix },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const out = rowsOf(partials, piece);
    worker.kernels.clear(out);
    const rows = balancedRows(side.workBefore, piece);
    worker.termLoops.addSquares(out, { side, x, rows, terms: { from: 0, to: out.rows } });
  },
};

/** `‖M_i x_j‖²`, with a row for each of the first `terms` terms. */
export function termSquares(side: Side, x: Block, terms: number = side.parts.terms): Block {
  const work = side.work(x.columns, 1, { from: 0, to: terms });
  const plan = planFor("vectors", work, piecesFor(work, Math.min(16, side.maxRowPieces(work))));
  using partials = x.like(plan.pieces * terms);
  x.stream.add(imageSquareTasks.termSquares, { side: side.matricesIn(x.precision), partials, x }, plan);
  return addUp(partials, plan.pieces);
}

/** A row of `‖M_0 x_j‖²`. */
export function leadingSquares(side: Side, x: Block): Block {
  return side.parts.leadingIsIdentity ? columnSquares(x) : termSquares(side, x, 1);
}
