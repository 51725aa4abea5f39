// Sums over the terms of one side: `sum_i M_i x C_i`. reduced.ts describes the layouts of the `C_i`.
import { type Block, sweepPlan } from "../blocks/block.js";
import { addUp } from "../blocks/products.js";
import { ADD, type Matrix, type Reals } from "../kernels/kernels.js";
import { columnRange, constantColumn, matrixOf, rowRange } from "../kernels/matrix.js";
import { type Plan, piecesFor, planFor, type Work } from "../runtime/partition.js";
import { balancedRows, type Piece, rangeOf, rowsOf, type WorkerContext } from "../runtime/task.js";
import type { Reduced } from "./reduced.js";
import type { Side } from "./side.js";
import {
  forEachProduct,
  groupRows,
  groupSlice,
  type Products,
  positionsIn,
  type SideMatrices,
  type TermGroup,
  termsPerRun,
} from "./term-groups.js";

interface Application {
  side: SideMatrices;
  out: Matrix;
  x: Matrix;
  reduced: Matrix;
  firstTerm: number;
  alpha: number;
}

type WideApplication = Application & { halves: Reals };
/** What a sum over the terms is added to: `out`, zero, or `M_0 x`. */
type Start = "out" | "zero" | "leading";

/** Calls `work` with each group's terms from `firstTerm` on, and their part of the space for `x C_i`. */
function forEachHalfProduct(
  { side, out, firstTerm, halves }: WideApplication,
  work: (group: TermGroup, term: number, count: number, half: Matrix) => void,
): void {
  let offset = 0;
  for (const group of side.groups) {
    const term = Math.max(firstTerm, group.firstTerm);
    const count = group.firstTerm + group.values.columns - term;
    if (count <= 0) continue;
    const rows = group.pointers.length - 1;
    const columns = count * out.columns;
    work(group, term, count, { data: halves, offset, rows, columns, stride: columns, picked: undefined });
    offset += rows * columns;
  }
}

export const applicationTasks = {
  /** `out = M_0 x`. The leading term has no empty row. */
  applyLeading(args: { side: SideMatrices; out: Matrix; x: Matrix }, piece: Piece, worker: WorkerContext): void {
    const { side, out, x } = args;
    worker.kernels.sparseMultiply(rowsOf(out, piece), groupSlice(side.groups[0], rangeOf(out.rows, piece), 0, 1), x);
  },

  /** `out = start + alpha sum_i M_i x C_i` for stacked `C_i`, which lie `depth` rows apart. */
  applyStacked(args: Application & { depth: number; start: Start }, piece: Piece, worker: WorkerContext): void {
    const { side, out, x, reduced, depth, firstTerm, alpha, start } = args;
    const rows = balancedRows(side.workBefore, piece);
    const own = rowRange(out, rows.from, rows.to);
    if (start === "zero") worker.kernels.clear(own);
    if (start === "leading") worker.kernels.sparseMultiply(own, groupSlice(side.groups[0], rows, 0, 1), x);
    const products: Products = {
      terms: { from: firstTerm, to: Math.ceil(reduced.rows / depth) },
      x,
      termsAtOnce: depth === x.columns ? termsPerRun(x) : 1,
      transposed: false,
      work: (sparse, group, from, to, term) => {
        const small = rowRange(reduced, term * depth, term * depth + sparse.columns);
        worker.kernels.multiply(groupRows(group, out, from, to), sparse, small, alpha, ADD);
      },
    };
    for (const group of side.groups) forEachProduct(group, positionsIn(group, rows), products, worker);
  },

  /** The first half of `out += alpha sum_i M_i (x C_i)` for wide `C_i`: the dense products. */
  startWide(args: WideApplication, piece: Piece, worker: WorkerContext): void {
    const rows = balancedRows(args.side.workBefore, piece);
    const width = args.out.columns;
    forEachHalfProduct(args, (group, term, count, half) => {
      const { from, to } = positionsIn(group, rows);
      const small = columnRange(args.reduced, term * width, (term + count) * width);
      worker.kernels.multiply(rowRange(half, from, to), groupRows(group, args.x, from, to), small, 1, 0);
    });
  },

  /** The second half: the sparse products. */
  finishWide(args: WideApplication, piece: Piece, worker: WorkerContext): void {
    const rows = balancedRows(args.side.workBefore, piece);
    forEachHalfProduct(args, (group, term, count, half) => {
      const positions = positionsIn(group, rows);
      const { pointers, values } = groupSlice(group, positions, term, count);
      const out = groupRows(group, args.out, positions.from, positions.to);
      worker.kernels.sparseAccumulate(out, { pointers, indices: group.positions, values }, half, args.alpha);
    });
  },

  /** Each piece leaves `sum_i (weights[i] ‖M_i x_j‖)²` over its rows, for each column `j`, in its row of `partials`. */
  imageSquares(
    { side, partials, x, weights }: { side: SideMatrices; partials: Matrix; x: Matrix; weights: number[] },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const { kernels } = worker;
    const rows = balancedRows(side.workBefore, piece);
    const termsAtOnce = termsPerRun(x);
    const squares = matrixOf(weights.length, x.columns);
    const work: Products["work"] = (images, _group, _from, _to, term) => {
      const added = matrixOf(1, images.columns);
      kernels.columnSquares(added, images, constantColumn(images.rows, Float64Array.of(1)));
      kernels.axpby({ ...added, data: squares.data, offset: term * x.columns }, 1, added, 1);
    };
    const products = { terms: { from: 0, to: weights.length }, x, termsAtOnce, transposed: false, work };
    for (const group of side.groups) forEachProduct(group, positionsIn(group, rows), products, worker);
    const squaredWeights = Float64Array.from(weights, (weight) => weight * weight);
    kernels.multiply(rowsOf(partials, piece), matrixOf(1, weights.length, squaredWeights), squares, 1, 0);
  },
};

function planByRows(side: Side, work: Work): Plan {
  return planFor("apply", work, piecesFor(work, side.maxRowPieces(work)));
}

/** `M_0 x`: a new block, or `x` without its memory where `M_0` is the identity. */
export function leadingTimes(side: Side, x: Block): Block {
  if (side.parts.leadingIsIdentity) return x.rowRange(0);
  const out = x.like();
  const args = { side: side.matricesIn(x.precision), out, x };
  x.stream.add(applicationTasks.applyLeading, args, sweepPlan(x, 6, "orthonormalise"));
  return out;
}

/** A row of `sum_i (weights[i] ‖M_i x_j‖)²`, for `x` in double precision. */
export function imageSquares(side: Side, x: Block, weights: readonly number[]): Block {
  const work = side.work(x.columns, 1, 0);
  const plan = planFor("vectors", work, piecesFor(work, Math.min(40, side.maxRowPieces(work))));
  using partials = x.like(plan.pieces);
  x.stream.add(applicationTasks.imageSquares, { side: side.matricesIn("double"), partials, x, weights }, plan);
  return addUp(partials, plan.pieces);
}

function applyStacked(side: Side, out: Block, alpha: number, x: Block, reduced: Reduced, start: Start): void {
  const { block, depth } = reduced;
  const firstTerm = reduced.leadingIsIdentity ? 1 : side.parts.firstTerm;
  const { flops, elements } = side.work(x.columns, out.columns, firstTerm);
  const share = Math.ceil(block.rows / depth) / side.parts.terms;
  const args = { side: side.matricesIn(x.precision), out, x, reduced: block, depth, firstTerm, alpha, start };
  x.stream.add(
    applicationTasks.applyStacked,
    args,
    planByRows(side, { flops: share * flops, elements: share * elements }),
  );
}

function applyWide(side: Side, out: Block, alpha: number, x: Block, reduced: Reduced): void {
  const { stream } = x;
  const { height, entries } = side;
  const { firstTerm } = side.parts;
  using halves = stream.list(height * out.columns, out.precision);
  const args = { side: side.matricesIn(x.precision), out, x, reduced: reduced.block, firstTerm, alpha, halves };
  const dense = { flops: 2 * height * x.columns * out.columns, elements: x.size + halves.length };
  const sparse = { flops: 2 * entries * out.columns, elements: entries + 4 * halves.length };
  stream.add(applicationTasks.startWide, args, planByRows(side, dense));
  stream.add(applicationTasks.finishWide, args, planByRows(side, sparse));
}

/** `out += alpha sum_i M_i x C_i`. A leading identity in `reduced` is left out. */
export function addApplied(side: Side, out: Block, alpha: number, x: Block, reduced: Reduced): void {
  if (reduced.layout === "stacked") applyStacked(side, out, alpha, x, reduced, "out");
  else applyWide(side, out, alpha, x, reduced);
}

export interface Operator extends Disposable {
  readonly apply: (out: Block, x: Block) => void;
}

/** `x ↦ sum_i M_i x C_i`, for square stacked `C_i`. */
export function operatorOf(side: Side, reduced: Reduced): Operator {
  const start = reduced.leadingIsIdentity ? "leading" : "zero";
  return { apply: (out, x) => applyStacked(side, out, 1, x, reduced, start), [Symbol.dispose]: () => {} };
}
