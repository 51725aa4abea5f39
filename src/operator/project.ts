// Projections of the terms of one side: `(M_i y)^T q`.
import type { Block } from "../blocks/block.js";
import { addUp, inner } from "../blocks/products.js";
import { type Matrix, UPPER_RESULT } from "../kernels/kernels.js";
import { columnRange, rowRange } from "../kernels/matrix.js";
import type { Span } from "../kernels/spans.js";
import { groupSlice, positionsIn, type SideMatrices } from "../kernels/terms/groups.js";
import type { Operand, Screen } from "../kernels/terms/loops.js";
import type { Addressed } from "../runtime/addresses.js";
import { partStart, piecesFor, planFor, type Work } from "../runtime/partition.js";
import { MAX_PIECES } from "../runtime/protocol.js";
import { balancedRows, type Piece, rangeOf, rowsOf, type WorkerContext } from "../runtime/task.js";
import type { Phase } from "../runtime/timings.js";
import { isNarrow, Projections, Reduced } from "./reduced.js";
import type { Side } from "./side.js";

/** Partial sums over rows are cheap for a projection up to this many entries, so its pieces need not split the terms. */
const SMALL_PROJECTION = 1 << 15;
/** The copies of a result may take this many entries, or as many as a factor. */
const PARTIAL_ENTRIES = 1 << 20;

interface Projection {
  side: SideMatrices;
  /** One copy of the result for each share of the rows. */
  partials: Matrix;
  y: Matrix;
  q: Matrix;
  layout: "stacked" | "upper" | "transposed";
  /** Where each piece's terms begin, then the end. */
  termStarts: number[];
  screen?: Screen;
  precise?: Operand;
}

export const projectionTasks = {
  /**
   * `(M_i y)^T q` for a range of terms and a share of the rows. "upper" is "stacked", upper triangles only.
   * "transposed" suits a narrow `q`, since the dense product is fastest with the wider block on its right.
   */
  project(
    { side, partials, y, q, layout, termStarts, screen, precise }: Projection,
    piece: Piece,
    worker: WorkerContext,
  ): number {
    const ranges = termStarts.length - 1;
    const shares = piece.count / ranges;
    const range = Math.floor(piece.index / shares);
    const share: Piece = { index: piece.index % shares, count: shares };
    const terms: Span = { from: termStarts[range], to: termStarts[range + 1] };
    const transposed = layout === "transposed";
    const x = transposed ? q : y;
    const result = rowsOf(partials, share);
    worker.kernels.clear(rowRange(result, terms.from * x.columns, terms.to * x.columns));
    const products = {
      side,
      x,
      rows: balancedRows(side.workBefore, share),
      terms,
      transposed,
      screen,
      precise,
    };
    return worker.termLoops.project(result, products, transposed ? y : q, layout === "upper");
  },

  /** The stacked projection onto the columns of the identity from `firstRow` on: rows of each `M_i y`, transposed. */
  projectOnRows(
    { side, out, y, firstRow }: { side: SideMatrices; out: Matrix; y: Matrix; firstRow: number },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const terms = rangeOf(out.rows / y.columns, piece);
    worker.kernels.clear(rowRange(out, terms.from * y.columns, terms.to * y.columns));
    for (const group of side.groups) {
      const positions = positionsIn(group, { from: firstRow, to: firstRow + out.columns });
      const endTerm = Math.min(terms.to, group.firstTerm + group.values.columns);
      for (let term = Math.max(terms.from, group.firstTerm); term < endTerm; term++) {
        const images = worker.scratch(positions.to - positions.from, y.columns, y);
        worker.kernels.sparseMultiply(images, groupSlice(group, positions, term, 1), y);
        const part = rowRange(out, term * y.columns, (term + 1) * y.columns);
        for (let row = 0; row < images.rows; row++) {
          const column = (group.rows?.[positions.from + row] ?? positions.from + row) - firstRow;
          worker.kernels.transpose(columnRange(part, column, column + 1), rowRange(images, row, row + 1));
        }
      }
    }
  },

  /** Completes each of the square matrices stacked in `out` from its upper triangle. */
  mirror({ out }: { out: Matrix }, piece: Piece, { preparation }: WorkerContext): void {
    const { from, to } = rangeOf(out.rows / out.columns, piece);
    for (let at = from; at < to; at++) preparation.mirrorUpper(rowRange(out, at * out.columns, (at + 1) * out.columns));
  },
};

export interface ProjectionShortcuts {
  /** The rows that it leaves out are not projected. */
  readonly screen?: Addressed<Screen>;
  /** The first columns of a rounded `y` in double precision, where the matrices would magnify their rounding. */
  readonly precise?: Block;
}

/**
 * Pieces take a range of the terms and a share of the rows. Terms on one pattern are best taken together, but each
 * share costs a copy of the result, which must stay small beside the work and the factors.
 */
function split(side: Side, x: Block, other: number, count: number, work: Work): { ranges: number; shares: number } {
  const entries = count * x.columns * other;
  const together = side.isOneGroup || count === 1;
  const small = entries <= SMALL_PROJECTION;
  const wanted = piecesFor(work, small ? Math.min(40, side.maxRowPieces(work)) : 40);
  const repaid = side.height / (side.parts.terms * (together ? 2 * x.columns + 64 : 8 * x.columns));
  const mostShares = Math.max(1, Math.floor(Math.min(repaid, Math.max(PARTIAL_ENTRIES, x.size) / entries)));
  const mostRanges = small ? 1 : Math.min(wanted, Math.ceil(count / Math.ceil(48 / x.columns)));
  const ranges = together ? Math.min(mostRanges, Math.ceil(wanted / mostShares)) : mostRanges;
  const shares = Math.min(Math.round(wanted / ranges), together ? mostShares : repaid, MAX_PIECES / ranges);
  return { ranges, shares: Math.max(1, Math.floor(shares)) };
}

/** The result has room for the terms before `terms.from` too. */
function projection(
  side: Side,
  y: Block,
  q: Block,
  layout: Projection["layout"],
  terms: Span,
  { screen, precise }: ProjectionShortcuts = {},
  phase: Phase = "project",
): Block {
  const [x, other] = layout === "transposed" ? [q, y.columns] : [y, q.columns];
  const work = side.work(x.columns, layout === "upper" ? other / 2 : other, terms);
  const count = terms.to - terms.from;
  const { ranges, shares } = split(side, x, other, count, work);
  const termStarts = Array.from({ length: ranges + 1 }, (_, range) => terms.from + partStart(count, range, ranges));
  using partials = y.like(shares * terms.to * x.columns, other);
  const operands = { side: side.matricesIn(y.precision), partials, y, q, precise: side.preciseOperand(precise) };
  const args = { ...operands, layout, termStarts, screen };
  y.stream.add(projectionTasks.project, args, planFor(phase, work, ranges * shares));
  return addUp(partials, shares, phase);
}

/** The upper triangle of `y^T M_0 y`. */
export function leadingGram(side: Side, y: Block): Block {
  if (side.parts.leadingIsIdentity) return inner(y, y, UPPER_RESULT, "orthonormalise");
  return projection(side, y, y, "upper", { from: 0, to: 1 }, {}, "orthonormalise");
}

/** `(M_i y)^T q` for each part `y` of a factor, in that part's precision. */
export function project(side: Side, parts: readonly Block[], q: Block): Projections {
  const projections = new Projections(side.parts.terms, q.columns);
  for (const y of parts) {
    using basis = q.inPrecision(y.precision);
    const layout = isNarrow(q.columns, y.columns) ? "transposed" : "stacked";
    projections.parts.push(new Reduced(projection(side, y, basis, layout, side.termsFrom(0)), layout, y.columns));
  }
  return projections;
}

/** `(M_i y)^T q`, stacked. */
export function projectStacked(side: Side, y: Block, q: Block, shortcuts: ProjectionShortcuts): Reduced {
  return new Reduced(projection(side, y, q, "stacked", side.termsFrom(0), shortcuts), "stacked", y.columns);
}

/** `(M_i q)^T q`, stacked. `leadingIsIdentity` promises that `q` is orthonormal in the inner product of `M_0`. */
export function reduce(side: Side, q: Block, leadingIsIdentity = false, shortcuts?: ProjectionShortcuts): Reduced {
  const { symmetric, terms } = side.parts;
  const upper = symmetric && q.columns >= 48;
  const out = projection(side, q, q, upper ? "upper" : "stacked", side.termsFrom(leadingIsIdentity ? 1 : 0), shortcuts);
  const plan = { phase: "project", pieces: Math.min(terms, 64), elements: 4 * out.size } as const;
  if (upper) q.stream.add(projectionTasks.mirror, { out }, plan);
  return new Reduced(out, "stacked", q.columns, leadingIsIdentity ? 0 : undefined);
}

/** The stacked projection onto `count` columns of the identity from `firstRow` on. */
export function projectOnRows(side: Side, y: Block, firstRow: number, count: number): Reduced {
  const { terms } = side.parts;
  const out = y.like(terms * y.columns, count);
  const plan = { phase: "project", pieces: Math.min(terms, 64), elements: 8 * out.size } as const;
  y.stream.add(projectionTasks.projectOnRows, { side: side.matricesIn(y.precision), out, y, firstRow }, plan);
  return new Reduced(out, "stacked", y.columns);
}
