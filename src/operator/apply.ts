// Sums over the terms of one side: `sum_i M_i x C_i`. reduced.ts describes the layouts of the `C_i`.
import { type Block, sweepPlan } from "../blocks/block.js";
import type { Matrix, Reals } from "../kernels/kernels.js";
import { columnRange, rowRange } from "../kernels/matrix.js";
import type { Span } from "../kernels/spans.js";
import { groupRows, groupSlice, positionsIn, type SideMatrices, type TermGroup } from "../kernels/terms/groups.js";
import type { Operand, Screen } from "../kernels/terms/loops.js";
import { type Plan, piecesFor, planFor, type Work } from "../runtime/partition.js";
import { balancedRows, type Piece, rangeOf, rowsOf, type WorkerContext } from "../runtime/task.js";
import type { Reduced } from "./reduced.js";
import { type Allowance, screenApplication } from "./screening.js";
import type { Side } from "./side.js";

interface Application {
  side: SideMatrices;
  out: Matrix;
  x: Matrix;
  reduced: Matrix;
  firstTerm: number;
  alpha: number;
}

type WideApplication = Application & { halves: Reals };

interface StackedApplication extends Application {
  /** How far apart the terms of `reduced` lie. */
  depth: number;
  /** Whether `out` is overwritten, and not added to. */
  overwrites: boolean;
  /** Where `C_0` is rows of the identity: the column of `out` that the first of `x` goes to. */
  identityAt?: number;
  screen?: Screen;
  precise?: Operand;
}

/** `out += alpha M_0 x`, where `out` has just these rows. */
function addLeading(
  out: Matrix,
  { side, x, alpha, precise }: StackedApplication,
  rows: Span,
  worker: WorkerContext,
): void {
  const split = precise?.x.columns ?? 0;
  const matrix = groupSlice(side.groups[0], rows, 0, 1);
  worker.kernels.sparseAccumulate(columnRange(out, split, x.columns), matrix, columnRange(x, split, x.columns), alpha);
  if (!precise) return;
  const images = worker.scratch(out.rows, split, precise.x);
  worker.kernels.sparseMultiply(images, groupSlice(precise.side.groups[0], rows, 0, 1), precise.x);
  worker.kernels.axpby(columnRange(out, 0, split), alpha, images, 1);
}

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

  /** `out += alpha sum_i M_i x C_i` for stacked `C_i`. */
  applyStacked(args: StackedApplication, piece: Piece, worker: WorkerContext): number {
    const { side, out, x, reduced, depth, identityAt, screen, precise } = args;
    const rows = balancedRows(side.workBefore, piece);
    const own = rowRange(out, rows.from, rows.to);
    if (args.overwrites) worker.kernels.clear(own);
    if (identityAt !== undefined) addLeading(columnRange(own, identityAt, identityAt + x.columns), args, rows, worker);
    const terms = { from: args.firstTerm, to: Math.ceil(reduced.rows / depth) };
    const products = { side, x, rows, terms, screen, precise };
    return worker.termLoops.apply(out, products, reduced, depth, args.alpha);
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
};

/** A product with a factor of 1 or -1 rounds alike in tiles of any shape. */
function planByRows(side: Side, work: Work, alpha: number): Plan {
  return { ...planFor("apply", work, piecesFor(work, side.maxRowPieces(work))), joins: Math.abs(alpha) === 1 };
}

/** `M_0 x`: a new block, or `x` without its memory where `M_0` is the identity. */
export function leadingTimes(side: Side, x: Block): Block {
  if (side.parts.leadingIsIdentity) return x.rowRange(0);
  const out = x.like();
  const args = { side: side.matricesIn(x.precision), out, x };
  x.stream.add(applicationTasks.applyLeading, args, sweepPlan(x, 6, "orthonormalise"));
  return out;
}

/** What saves time in a sum with stacked `C_i`. */
export interface Shortcuts {
  readonly allowance?: Allowance;
  /** The first columns of a rounded `x` in double precision, where the matrices would magnify their rounding. */
  readonly precise?: Block;
}

function applyStacked(
  side: Side,
  out: Block,
  alpha: number,
  x: Block,
  reduced: Reduced,
  { allowance, precise, overwrites = false }: Shortcuts & { readonly overwrites?: boolean },
): void {
  using screen = allowance && screenApplication(side, x, reduced, allowance);
  const { block, depth, identityAt } = reduced;
  const firstTerm = identityAt === undefined ? side.parts.firstTerm : 1;
  const work = side.work(x.columns, out.columns, { from: firstTerm, to: Math.ceil(block.rows / depth) });
  const operands = {
    side: side.matricesIn(x.precision),
    out,
    x,
    reduced: block,
    precise: side.preciseOperand(precise),
  };
  x.stream.add(
    applicationTasks.applyStacked,
    { ...operands, depth, firstTerm, alpha, overwrites, identityAt, screen },
    planByRows(side, work, alpha),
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
  stream.add(applicationTasks.startWide, args, planByRows(side, dense, 1));
  stream.add(applicationTasks.finishWide, args, planByRows(side, sparse, alpha));
}

/** `out += alpha sum_i M_i x C_i` */
export function addApplied(
  side: Side,
  out: Block,
  alpha: number,
  x: Block,
  reduced: Reduced,
  shortcuts: Shortcuts = {},
): void {
  if (reduced.layout === "stacked") applyStacked(side, out, alpha, x, reduced, shortcuts);
  else applyWide(side, out, alpha, x, reduced);
}

export interface Operator extends Disposable {
  readonly apply: (out: Block, x: Block) => void;
}

/** `x ↦ sum_i M_i x C_i`, for square stacked `C_i`. */
export function operatorOf(side: Side, reduced: Reduced, allowance?: Allowance): Operator {
  const how = { allowance, overwrites: true };
  return { apply: (out, x) => applyStacked(side, out, 1, x, reduced, how), [Symbol.dispose]: () => {} };
}
