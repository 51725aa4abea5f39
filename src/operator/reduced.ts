import type { Block } from "../blocks/block.js";
import { overlaps } from "../blocks/columns.js";
import type { Matrix } from "../kernels/kernels.js";
import { columnRange, pickRows, rowRange } from "../kernels/matrix.js";
import type { Addressed } from "../runtime/addresses.js";
import { piecesFor, planFor } from "../runtime/partition.js";
import { type Piece, rangeOf, type WorkerContext } from "../runtime/task.js";

/**
 * Each term has a matrix `(M_i Y)^T Q`, with a row for each column of `Y`. "stacked" has them below each other,
 * "wide" side by side, and "transposed" has their transposes below each other.
 */
export type Layout = "stacked" | "wide" | "transposed";

interface ReducedMatrices {
  block: Matrix;
  layout: Layout;
  /** How far apart stacked terms are. */
  depth: number;
}

/** The first `rows` rows and `columns` columns of one term, as they are stored. */
function termOf({ block, layout, depth }: ReducedMatrices, term: number, rows: number, columns: number): Matrix {
  if (layout === "stacked") return columnRange(rowRange(block, term * depth, term * depth + rows), 0, columns);
  if (layout === "wide") return columnRange(rowRange(block, 0, rows), term * columns, (term + 1) * columns);
  return columnRange(rowRange(block, term * columns, (term + 1) * columns), 0, rows);
}

interface ReducedCopy {
  /** Not transposed. */
  out: ReducedMatrices;
  source: ReducedMatrices;
  /** The first so many rows of each term, or those that are listed. */
  rows: number | number[];
}

export const reducedTasks = {
  copyReduced(
    { copies, terms, columns }: { copies: ReducedCopy[]; terms: number; columns: number },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const { kernels } = worker;
    const { from, to } = rangeOf(terms, piece);
    for (const { out, source, rows } of copies) {
      const picked = typeof rows === "number" ? undefined : Int32Array.from(rows);
      for (let term = from; term < to; term++) {
        const target = termOf(out, term, picked?.length ?? (rows as number), columns);
        const stored = termOf(source, term, picked ? source.depth : target.rows, columns);
        if (source.layout !== "transposed") kernels.axpby(target, 1, picked ? pickRows(stored, picked) : stored, 0);
        else if (!picked) kernels.transpose(target, stored);
        else {
          const whole = worker.scratch(stored.columns, columns, stored);
          kernels.transpose(whole, stored);
          kernels.axpby(target, 1, pickRows(whole, picked), 0);
        }
      }
    }
  },
};

/** The projected matrices `(M_i Y)^T Q` of all terms. */
export class Reduced implements Disposable {
  constructor(
    readonly block: Block,
    readonly layout: Layout,
    /** The rows of each term. */
    readonly depth: number,
    /** Term 0 is the identity's rows from this one on, and need be neither stored nor multiplied. */
    readonly identityAt?: number,
  ) {}

  /** The same matrices without the first `count` rows of each term. It owns nothing. */
  from(count: number): Reduced {
    const block = this.layout === "transposed" ? this.block.columnRange(count) : this.block.rowRange(count);
    return new Reduced(
      block,
      this.layout,
      this.depth,
      this.identityAt === undefined ? undefined : this.identityAt + count,
    );
  }

  /** Term 0 alone of the stacked matrices, even if it is the identity. It owns nothing. */
  leadingTerm(): Reduced {
    return new Reduced(this.term(0), this.layout, this.depth);
  }

  /** The matrix of one term, where they are stacked. It owns nothing. */
  term(term: number): Block {
    return this.block.rowRange(term * this.depth, (term + 1) * this.depth);
  }

  [Symbol.dispose](): void {
    this.block[Symbol.dispose]();
  }
}

/** The projections of a factor's parts onto the same `columns` columns. */
export class Projections implements Disposable {
  readonly parts: Reduced[] = [];

  constructor(
    private readonly terms: number,
    private readonly columns: number,
  ) {}

  /** The rows that go with `x`, whose first column is pair `firstPair`, in its precision and the cheaper layout. */
  suitedTo(x: Block, firstPair: number): Reduced {
    const { terms, columns, parts } = this;
    const depth = x.columns;
    const layout = isNarrow(columns, depth) ? "wide" : "stacked";
    const shared = overlaps(
      parts.map((part) => part.depth),
      firstPair,
      depth,
    );
    const whole = parts[shared[0].part];
    if (
      shared.length === 1 &&
      whole.depth === depth &&
      whole.layout === layout &&
      whole.block.precision === x.precision
    )
      return whole.from(0);
    const [rows, width] = layout === "wide" ? [depth, terms * columns] : [terms * depth, columns];
    const out = new Reduced(x.like(rows, width), layout, depth);
    const copies = shared.map(({ part, inPart, inRange, count }) => ({
      out: out.from(inRange),
      source: parts[part].from(inPart),
      rows: count,
    }));
    this.copy(copies);
    return out;
  }

  copy(copies: readonly (Addressed<ReducedCopy> & { source: Reduced })[]): void {
    const { terms, columns } = this;
    const work = { flops: 0, elements: 4 * copies.reduce((sum, { source }) => sum + source.block.size, 0) };
    this.parts[0].block.stream.add(
      reducedTasks.copyReduced,
      { copies, terms, columns },
      planFor("project", work, piecesFor(work, terms)),
    );
  }

  [Symbol.dispose](): void {
    for (const part of this.parts) part[Symbol.dispose]();
  }
}

/** Whether sparse products are better made on the basis than on the factor. */
export function isNarrow(basisColumns: number, factorColumns: number): boolean {
  return basisColumns + 8 < 0.6 * factorColumns;
}
