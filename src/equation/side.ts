import type { SideMatrices } from "../linalg/term-groups.js";
import type { Addressed, Block, Precision } from "../parallel/block.js";
import { nanosecondsFor, partStart, piecesFor, planFor, type Work } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import { addUp, copyOf, inPrecision, sweepPlan } from "./operations.js";
import { isNarrow, Projections, Reduced } from "./reduced.js";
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
  /** A bound on the norm of each term's matrix. */
  readonly termNorms: readonly number[];
  /** `f` or `g`. */
  readonly rhs: Block;
  /** For each class of terms, how much they can magnify a rounding error in each row of this side's factor. */
  readonly rowWeights: readonly Block[];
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
  readonly entries: number;
  /** Undefined where term 0 is no part of the equation. */
  readonly singleColumn: SingleColumn | undefined;
  private readonly matrices: Partial<Record<Precision, Addressed<SideMatrices>>> = {};
  private roundedRhs: Block | undefined;

  constructor(
    private readonly stream: Stream,
    readonly parts: SideParts,
  ) {
    const { groups } = parts.matrices;
    this.size = parts.rhs.rows;
    this.height = groups.reduce((sum, { pointers, values }) => sum + (pointers.length - 1) * values.columns, 0);
    this.entries = groups.reduce((sum, { values }) => sum + values.size, 0);
    this.matrices.double = stream.share(parts.matrices);
    this.singleColumn = parts.firstTerm === 0 ? new SingleColumn(stream, this) : undefined;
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

  /** `f` or `g`. The copy in single precision is made on first use. */
  rhsIn(precision: Precision): Block {
    if (precision === "double") return this.parts.rhs;
    this.roundedRhs ??= copyOf(this.stream, this.parts.rhs, "single");
    return this.roundedRhs;
  }

  /** `M_0 x` */
  leadingTimes(x: Block): Block {
    const out = this.stream.block(x.rows, x.columns, x.element);
    this.stream.add("applyLeading", { side: this.matricesFor(x), out, x }, sweepPlan(x, 6, "orthonormalise"));
    return out;
  }

  /** A row of `sum_i (weights[i] ‖M_i x_j‖)²`, for `x` in double precision. */
  imageSquares(x: Block, weights: readonly number[]): Block {
    const work = this.work(x.columns, 1, 0);
    const plan = planFor("vectors", work, piecesFor(work, Math.min(40, this.mostRowPieces(work))));
    using partials = this.stream.block(plan.pieces, x.columns);
    this.stream.add("imageSquares", { side: this.matricesFor(x), partials, x, weights }, plan);
    return addUp(this.stream, partials, plan.pieces, "vectors");
  }

  /** `(M_i y)^T q` for each part `y` of a factor, in that part's precision. */
  project(parts: readonly Block[], q: Block): Projections {
    const projections = new Projections(this.stream, this.parts.terms, q.columns);
    for (const y of parts) {
      using basis = inPrecision(this.stream, q, y.element);
      const layout = isNarrow(q.columns, y.columns) ? "transposed" : "stacked";
      projections.parts.push(new Reduced(this.projection(y, basis, layout, 0), layout, y.columns));
    }
    return projections;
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
    using halves = this.stream.list(this.height * out.columns, out.element);
    const args = {
      side: this.matricesFor(x),
      out,
      x,
      reduced: reduced.block,
      firstTerm: this.parts.firstTerm,
      alpha,
      halves,
    };
    const dense = { flops: 2 * this.height * x.columns * out.columns, elements: x.size + halves.length };
    const sparse = { flops: 2 * this.entries * out.columns, elements: this.entries + 4 * halves.length };
    this.stream.add("startWide", args, planFor("apply", dense, piecesFor(dense, this.mostRowPieces(dense))));
    this.stream.add("finishWide", args, planFor("apply", sparse, piecesFor(sparse, this.mostRowPieces(sparse))));
  }

  private projection(y: Block, q: Block, layout: "stacked" | "upper" | "transposed", firstTerm: number): Block {
    const { terms } = this.parts;
    const [narrow, other] = layout === "transposed" ? [q.columns, y.columns] : [y.columns, q.columns];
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

  matricesFor({ element }: Pick<Block, "element">): Addressed<SideMatrices> {
    return this.matrices[element] as Addressed<SideMatrices>;
  }
}
