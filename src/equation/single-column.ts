import type { MergedTerms } from "../linalg/term-groups.js";
import { type Addressed, Block } from "../parallel/block.js";
import { piecesFor, type Work } from "../parallel/partition.js";
import type { Plan, Stream } from "../parallel/stream.js";
import type { Phase } from "../parallel/timings.js";
import { addUp, multiply } from "./operations.js";
import type { Operator, SideParts } from "./side.js";

/** Rows of terms that are empty are multiplied here all the same, so there may be only this many per filled one. */
const MOST_ROWS_PER_FILLED = 5;
const MOST_PIECES = 12;

/**
 * A side's operations for a basis of one column, which the paper's methods use thousands of times. All terms go
 * through one dense product with the factor, and a Krylov solve sums the terms into one matrix first.
 */
export class SingleColumn {
  private mergedTerms: Addressed<MergedTerms> | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly parts: SideParts,
    private readonly entries: number,
  ) {}

  static suits({ terms, firstTerm, rhs }: SideParts, height: number): boolean {
    return firstTerm === 0 && terms * rhs.rows <= Math.min(MOST_ROWS_PER_FILLED * height, 2 ** 28);
  }

  /** `(M_i y)^T q`, in the wide layout. */
  project(y: Block, q: Block): Block {
    const { stream, parts } = this;
    const [{ pointers, indices, transposedValues }] = parts.matrices.groups;
    const work = { flops: 2 * (y.size * parts.terms + this.entries), elements: y.size + this.sparseElements() };
    const plan = this.plan(work, "project");
    using partials = stream.block(plan.pieces * y.columns, parts.terms);
    stream.add("projectColumn", { matrices: this.merged() ?? { pointers, indices, values: transposedValues }, partials, y, q }, plan);
    return addUp(stream, partials, plan.pieces, "project");
  }

  /** `q^T M_i q`, as a column. */
  reduce(q: Block): Block {
    return this.project(q, q).moveAsColumn();
  }

  /** `out += alpha sum_i M_i x c_i`. Returns false, and does nothing, where the terms are one group already. */
  addApplied(out: Block, alpha: number, x: Block, wide: Block): boolean {
    const merged = this.merged();
    if (!merged) return false;
    const { terms } = this.parts;
    using halves = this.stream.list(x.rows * terms, "double");
    multiply(this.stream, new Block(halves.slab, "double", halves.offset, x.rows, terms, terms), x, wide, 0, "apply");
    const matrix = { pointers: merged.pointers, indices: merged.places, values: merged.values.asColumn() };
    this.stream.add("sparseTimes", { out, matrix, x: halves.asColumn(), alpha }, this.sparsePlan(this.entries));
    return true;
  }

  operator(weights: Block): Operator {
    const { stream } = this;
    const [group] = this.parts.matrices.groups;
    const merged = this.merged();
    const { pointers, indices } = merged ?? group;
    const values = stream.list(indices.length, "double");
    if (merged) stream.add("weighEntries", { out: values, merged, weights }, this.sparsePlan(values.length));
    else multiply(stream, values.asColumn(), group.values, weights, 0, "apply");
    const matrix = { pointers, indices, values: values.asColumn() };
    return {
      apply: (out, x) => stream.add("sparseTimes", { out, matrix, x }, this.sparsePlan(values.length)),
      [Symbol.dispose]: () => values[Symbol.dispose](),
    };
  }

  private plan(work: Work, phase: Phase): Plan & { pieces: number } {
    return { ...work, phase, pieces: piecesFor(work, MOST_PIECES) };
  }

  private sparsePlan(entries: number): Plan {
    return this.plan({ flops: 2 * entries, elements: 10 * entries }, "apply");
  }

  private sparseElements(): number {
    return (this.parts.matrices.groups.length > 1 ? 12 : 2) * this.entries;
  }

  /** Made on first use. Undefined where the terms are one group, which serves as it is. */
  private merged(): Addressed<MergedTerms> | undefined {
    const { stream, entries } = this;
    const { matrices: side, terms: termCount, symmetric, rhs } = this.parts;
    if (this.mergedTerms || side.groups.length === 1) return this.mergedTerms;
    const [pointers, indices, terms, places] = [rhs.rows + 1, entries, entries, entries].map((length) => stream.list(length, "index"));
    const values = stream.list(entries, "double");
    const transposedValues = symmetric ? values : stream.list(entries, "double");
    this.mergedTerms = stream.share({ pointers, indices, terms, places, values, transposedValues });
    stream.add("mergeGroups", { side, merged: this.mergedTerms, termCount }, { phase: "setup" });
    return this.mergedTerms;
  }
}
