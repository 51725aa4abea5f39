// The squared lengths of the columns of each `M_i x`, which is never stored.
import type { Block } from "../blocks/block.js";
import { columnSquares } from "../blocks/columns.js";
import { addUp } from "../blocks/products.js";
import type { Matrix } from "../kernels/kernels.js";
import { constantColumn, isSingle, matrixOf, rowRange } from "../kernels/matrix.js";
import { piecesFor, planFor } from "../runtime/partition.js";
import { balancedRows, type Piece, rowsOf, type WorkerContext } from "../runtime/task.js";
import type { Side } from "./side.js";
import { forEachProduct, type Products, positionsIn, type SideMatrices, termsPerRun } from "./term-groups.js";

export const imageSquareTasks = {
  /** Each piece leaves the sums over its rows in its own part of `partials`, which has a row for each term. */
  termSquares(
    { side, partials, x }: { side: SideMatrices; partials: Matrix; x: Matrix },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const { kernels } = worker;
    const Reals = isSingle(x) ? Float32Array : Float64Array;
    const out = rowsOf(partials, piece);
    const termsAtOnce = termsPerRun(x);
    const [one, added] = [Reals.of(1), new Reals(termsAtOnce * x.columns)];
    kernels.clear(out);
    const work: Products["work"] = (images, _group, _from, _to, term) => {
      const count = images.columns / x.columns;
      kernels.columnSquares(matrixOf(1, images.columns, added), images, constantColumn(images.rows, one));
      kernels.axpby(rowRange(out, term, term + count), 1, matrixOf(count, x.columns, added), 1);
    };
    const rows = balancedRows(side.workBefore, piece);
    const products: Products = { terms: { from: 0, to: out.rows }, x, termsAtOnce, transposed: false, work };
    for (const group of side.groups) forEachProduct(group, positionsIn(group, rows), products, worker);
  },
};

/** `‖M_i x_j‖²`, with a row for each of the first `terms` terms. */
export function termSquares(side: Side, x: Block, terms: number = side.parts.terms): Block {
  const whole = side.work(x.columns, 1, 0);
  const share = terms / side.parts.terms;
  const work = { flops: share * whole.flops, elements: share * whole.elements + side.entries };
  const plan = planFor("vectors", work, piecesFor(work, Math.min(16, side.maxRowPieces(work))));
  using partials = x.like(plan.pieces * terms);
  x.stream.add(imageSquareTasks.termSquares, { side: side.matricesIn(x.precision), partials, x }, plan);
  return addUp(partials, plan.pieces);
}

/** A row of `‖M_0 x_j‖²`. */
export function leadingSquares(side: Side, x: Block): Block {
  return side.parts.leadingIsIdentity ? columnSquares(x) : termSquares(side, x, 1);
}
