import type { Layout, ReducedCopy } from "../../workers/tasks/reduced.js";
import type { Addressed, Block } from "../parallel/block.js";
import { piecesFor, planFor } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import { overlaps } from "./factors.js";
import { sumOf } from "./operations.js";

/** The projected matrices `(M_i Y)^T Q` of all terms. */
export class Reduced implements Disposable {
  constructor(
    readonly block: Block,
    readonly layout: Layout,
    /** The rows of each term. */
    readonly depth: number,
    /** Term 0 is the identity, and need be neither stored nor multiplied. */
    readonly leadingIsIdentity: boolean = false,
  ) {}

  /** The same matrices without the first `count` rows of each term. It owns nothing. */
  from(count: number): Reduced {
    const block = this.layout === "transposed" ? this.block.columnRange(count) : this.block.rowRange(count);
    return new Reduced(block, this.layout, this.depth, this.leadingIsIdentity);
  }

  /** Term 0 alone of the stacked matrices, even if it is the identity. It owns nothing. */
  leadingTerm(): Reduced {
    return new Reduced(this.block.rowRange(0, this.depth), this.layout, this.depth);
  }

  [Symbol.dispose](): void {
    this.block[Symbol.dispose]();
  }
}

/** The projections of a factor's parts onto the same `columns` columns. */
export class Projections implements Disposable {
  readonly parts: Reduced[] = [];

  constructor(
    private readonly stream: Stream,
    private readonly terms: number,
    private readonly columns: number,
  ) {}

  /** The rows that go with `x`, whose first column is pair `firstPair`, in its precision and the cheaper layout. */
  suitedTo(x: Block, firstPair: number): Reduced {
    const { stream, terms, columns, parts } = this;
    const depth = x.columns;
    const layout = isNarrow(columns, depth) ? "wide" : "stacked";
    const shared = overlaps(
      parts.map((part) => part.depth),
      firstPair,
      depth,
    );
    const whole = parts[shared[0].part];
    if (shared.length === 1 && whole.depth === depth && whole.layout === layout && whole.block.element === x.element)
      return whole.from(0);
    const [rows, width] = layout === "wide" ? [depth, terms * columns] : [terms * depth, columns];
    const out = new Reduced(stream.block(rows, width, x.element), layout, depth);
    const copies = shared.map(({ part, inPart, inRange, count }) => ({
      out: out.from(inRange),
      source: parts[part].from(inPart),
      rows: count,
    }));
    this.copy(copies);
    return out;
  }

  copy(copies: readonly Addressed<ReducedCopy>[]): void {
    const { stream, terms, columns } = this;
    const work = { flops: 0, elements: 4 * sumOf(copies.map(({ source }) => source.block.size)) };
    stream.add("copyReduced", { copies, terms, columns }, planFor("project", work, piecesFor(work, terms)));
  }

  [Symbol.dispose](): void {
    for (const part of this.parts) part[Symbol.dispose]();
  }
}

/** Whether sparse products are better made on the basis than on the factor. */
export function isNarrow(basisColumns: number, factorColumns: number): boolean {
  return basisColumns < 0.6 * factorColumns;
}
