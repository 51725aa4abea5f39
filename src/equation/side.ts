import type { SideMatrices } from "../linalg/term-groups.js";
import type { Addressed, Block, Precision } from "../parallel/block.js";
import { nanosecondsFor, partStart, piecesFor, planFor, type Work } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import { addUp, copyOf, sweepPlan } from "./operations.js";
import { SingleColumn } from "./single-column.js";

export type SideName = "left" | "right";
export const SIDES: readonly SideName[] = ["left", "right"];

export function opposite(side: SideName): SideName {
  return side === "left" ? "right" : "left";
}

export interface SideParts {
  readonly matrices: Addressed<SideMatrices>;
  readonly terms: number;
  /** 1 when term 0 stands only for the preconditioner and is no part of the equation, else 0. */
  readonly firstTerm: number;
  readonly symmetric: boolean;
  readonly leadingIsIdentity: boolean;
  /** `f` or `g`. */
  readonly rhs: Block;
  /** For each class of terms, how much they can magnify a rounding error in each row of this side's factor. */
  readonly rowWeights: readonly Block[];
}

/** The projected matrices `(M_i Y)^T Q` of all terms; workers/tasks/terms.ts describes the layouts. */
export class Reduced implements Disposable {
  constructor(
    readonly block: Block,
    readonly layout: "stacked" | "wide",
    /** The rows of each term. */
    readonly depth: number,
    /** Term 0 is the identity, and need be neither stored nor multiplied. */
    readonly leadingIsIdentity: boolean = false,
  ) {}

  /** The same stacked matrices without the first `count` rows of each term. It owns nothing. */
  from(count: number): Reduced {
    return new Reduced(this.block.rowRange(count), this.layout, this.depth, this.leadingIsIdentity);
  }

  /** Term 0 alone of the stacked matrices, even if it is the identity. It owns nothing. */
  leadingTerm(): Reduced {
    return new Reduced(this.block.rowRange(0, this.depth), this.layout, this.depth);
  }

  [Symbol.dispose](): void {
    this.block[Symbol.dispose]();
  }
}

export interface Operator extends Disposable {
  readonly apply: (out: Block, x: Block) => void;
}

/** What a piece spends on each group before it does any arithmetic, times the factor by which it is to be outweighed. */
const NANOSECONDS_PER_GROUP = 15_000;
/** Partial sums over rows are cheap for a projection up to this many entries, so its pieces need not split the terms. */
const SMALL_PROJECTION = 1 << 15;

/** The matrices `M_i` of one side: the `K_i` or the `G_i`. Term 0 is the leading term. */
export class Side {
  readonly size: number;
  /** The nonempty rows and the entries of all terms together. */
  readonly height: number;
  private readonly entries: number;
  /** Undefined where term 0 is no part of the equation. */
  readonly singleColumn: SingleColumn | undefined;
  private readonly matrices: Partial<Record<Precision, Addressed<SideMatrices>>> = {};

  constructor(
    private readonly stream: Stream,
    readonly parts: SideParts,
  ) {
    const { groups } = parts.matrices;
    this.size = parts.rhs.rows;
    this.height = groups.reduce((sum, { pointers, values }) => sum + (pointers.length - 1) * values.columns, 0);
    this.entries = groups.reduce((sum, { values }) => sum + values.size, 0);
    this.matrices.double = stream.share(parts.matrices);
    this.singleColumn = parts.firstTerm === 0 ? new SingleColumn(stream, parts, this.height, this.entries) : undefined;
  }

  /** Makes the copy that operations on single-precision blocks need. */
  addSinglePrecision(): void {
    const groups = this.parts.matrices.groups.map((group) => {
      const values = copyOf(this.stream, group.values, "single");
      const symmetric = group.transposedValues === group.values;
      return {
        ...group,
        values,
        transposedValues: symmetric ? values : copyOf(this.stream, group.transposedValues, "single"),
      };
    });
    this.matrices.single = this.stream.share({ ...this.parts.matrices, groups });
  }

  /** `M_0 x` */
  leadingTimes(x: Block): Block {
    const out = this.stream.block(x.rows, x.columns, x.element);
    this.stream.add("applyLeading", { side: this.matricesFor(x), out, x }, sweepPlan(x, 6, "orthonormalise"));
    return out;
  }

  /** `(M_i y)^T q`. The layout puts the sparse products, here and in `apply`, on the narrower block. */
  project(y: Block, q: Block): Reduced {
    if (q.columns >= 0.6 * y.columns) return new Reduced(this.projection(y, q, "stacked", 0), "stacked", y.columns);
    return new Reduced(this.projection(y, q, "wide", 0), "wide", y.columns);
  }

  /** `(M_i q)^T q`, stacked. `leadingIsIdentity` promises that `q` is orthonormal in the inner product of `M_0`. */
  reduce(q: Block, leadingIsIdentity: boolean): Reduced {
    const { symmetric, terms } = this.parts;
    const upper = symmetric && q.columns >= 48;
    const block = this.projection(q, q, upper ? "upper" : "stacked", leadingIsIdentity ? 1 : 0);
    if (upper)
      this.stream.add(
        "mirror",
        { out: block },
        { phase: "project", pieces: Math.min(terms, 64), elements: 4 * block.size },
      );
    return new Reduced(block, "stacked", q.columns, leadingIsIdentity);
  }

  /** The stacked projection onto `count` columns of the identity from `firstRow` on. */
  projectOnRows(y: Block, firstRow: number, count: number): Reduced {
    const { terms } = this.parts;
    const out = this.stream.block(terms * y.columns, count);
    const plan = { phase: "project", pieces: Math.min(terms, 64), elements: 8 * out.size } as const;
    this.stream.add("projectOnRows", { side: this.matricesFor(y), out, y, firstRow }, plan);
    return new Reduced(out, "stacked", y.columns);
  }

  /** `out += alpha sum_i M_i x C_i`. A leading identity in `reduced` is left out. */
  addApplied(out: Block, alpha: number, x: Block, reduced: Reduced): void {
    if (reduced.layout === "stacked") this.applyStacked(out, alpha, x, reduced, "out");
    else this.applyWide(out, alpha, x, reduced);
  }

  /** `x ↦ sum_i M_i x C_i`, for square stacked `C_i`. */
  operator(reduced: Reduced): Operator {
    const start = reduced.leadingIsIdentity ? "leading" : "zero";
    return { apply: (out, x) => this.applyStacked(out, 1, x, reduced, start), [Symbol.dispose]: () => {} };
  }

  private applyStacked(out: Block, alpha: number, x: Block, reduced: Reduced, start: "out" | "zero" | "leading"): void {
    const firstTerm = reduced.leadingIsIdentity ? 1 : this.parts.firstTerm;
    const whole = this.work(x.columns, out.columns, firstTerm);
    const share = Math.ceil(reduced.block.rows / reduced.depth) / this.parts.terms;
    const work = { flops: share * whole.flops, elements: share * whole.elements };
    const args = {
      side: this.matricesFor(x),
      out,
      x,
      reduced: reduced.block,
      depth: reduced.depth,
      firstTerm,
      alpha,
      start,
    };
    this.stream.add("applyStacked", args, planFor("apply", work, piecesFor(work, this.mostRowPieces(work))));
  }

  private applyWide(out: Block, alpha: number, x: Block, reduced: Reduced): void {
    using wide = this.stream.block(reduced.block.columns, reduced.block.rows, out.element);
    this.stream.add("transpose", { out: wide, x: reduced.block }, sweepPlan(wide, 8, "apply"));
    using halves = this.stream.list(this.height * out.columns, out.element);
    const args = {
      side: this.matricesFor(x),
      out,
      x,
      reduced: wide,
      firstTerm: this.parts.firstTerm,
      alpha,
      halves,
    };
    const dense = { flops: 2 * this.height * x.columns * out.columns, elements: x.size + halves.length };
    const sparse = { flops: 2 * this.entries * out.columns, elements: this.entries + 4 * halves.length };
    this.stream.add("startWide", args, planFor("apply", dense, piecesFor(dense, this.mostRowPieces(dense))));
    this.stream.add("finishWide", args, planFor("apply", sparse, piecesFor(sparse, this.mostRowPieces(sparse))));
  }

  private projection(y: Block, q: Block, layout: "stacked" | "upper" | "wide", firstTerm: number): Block {
    const { terms } = this.parts;
    const wide = layout === "wide";
    const [narrow, other] = wide ? [q.columns, y.columns] : [y.columns, q.columns];
    const work = this.work(narrow, layout === "upper" ? other / 2 : other, firstTerm);
    const small = (terms - firstTerm) * narrow * other <= SMALL_PROJECTION;
    const wanted = piecesFor(work, small ? Math.min(40, this.mostRowPieces(work)) : 40);
    const count = terms - firstTerm;
    const byTerms = Math.min(wanted, Math.ceil(count / Math.ceil(48 / narrow)));
    const ranges = small ? 1 : byTerms;
    const termStarts = Array.from({ length: ranges + 1 }, (_, range) => firstTerm + partStart(count, range, ranges));
    // Each share of the rows costs a copy of the result, which must stay small beside the work and the factors.
    const shares = Math.max(
      1,
      Math.floor(Math.min(Math.round(wanted / ranges), this.height / (terms * 8 * narrow), 4095 / ranges)),
    );
    using partials = this.stream.block(shares * terms * narrow, other, y.element);
    const args = { side: this.matricesFor(y), partials, y, q, layout, termStarts };
    this.stream.add("project", args, planFor("project", work, ranges * shares));
    return addUp(this.stream, partials, shares, "project");
  }

  /** Sparse products on `narrow` columns, and dense ones between those and `other` columns. */
  private work(narrow: number, other: number, firstTerm: number): Work {
    const height = this.height - firstTerm * this.size;
    return {
      flops: 2 * (height * other + this.entries) * narrow,
      elements: this.entries + height * (narrow + 4) + this.size * other,
    };
  }

  /** Each piece packs every term's reduced matrix, which about a hundred rows per term repay. */
  private mostRowPieces(work: Work): number {
    const { terms, matrices } = this.parts;
    const byGroups = Math.max(4, nanosecondsFor(work) / (NANOSECONDS_PER_GROUP * matrices.groups.length));
    return Math.min(byGroups, this.height / (96 * terms));
  }

  private matricesFor({ element }: Block): Addressed<SideMatrices> {
    return this.matrices[element] as Addressed<SideMatrices>;
  }
}
