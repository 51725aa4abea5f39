import type { MergedTerms } from "../linalg/term-groups.js";
import type { Addressed, Block } from "../parallel/block.js";
import { type Plan, piecesFor, planFor, type Work } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import type { Phase } from "../parallel/timings.js";
import { addUp, multiply } from "./operations.js";
import type { Operator, SideParts } from "./side.js";

const MOST_PIECES = 12;

/**
 * A side's operations for a basis of one column, which the paper's methods use thousands of times. One pass over
 * the factor serves all terms, and a Krylov solve sums the terms into one matrix first.
 */
export class SingleColumn {
  private mergedTerms: Addressed<MergedTerms> | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly parts: SideParts,
    private readonly height: number,
    private readonly entries: number,
  ) {}

  /** Row `i` is `(M_i y)^T q`. Undefined where the terms are one group, which the general operation suits. */
  project(y: Block, q: Block): Block | undefined {
    const merged = this.merged();
    if (!merged) return undefined;
    const { stream, parts } = this;
    const plan = this.densePlan(y, "project");
    using partials = stream.block(plan.pieces * parts.terms, y.columns);
    stream.add("projectColumn", { merged, partials, y, q }, plan);
    return addUp(stream, partials, plan.pieces, "project");
  }

  /** `out += alpha sum_i M_i x c_i`, for rows `c_i`. Returns false, and does nothing, where the terms are one group. */
  addApplied(out: Block, alpha: number, x: Block, c: Block): boolean {
    const merged = this.merged();
    if (!merged) return false;
    using products = this.stream.block(this.entries, 1);
    this.stream.add("sampleProducts", { merged, out: products, x, c }, this.densePlan(x, "apply"));
    const matrix = { pointers: merged.pointers, indices: merged.partners, values: merged.values.asColumn() };
    this.stream.add("sparseTimes", { out, matrix, x: products, alpha }, this.sparsePlan(this.entries));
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

  private plan(work: Work, phase: Phase): Required<Plan> {
    return planFor(phase, work, piecesFor(work, MOST_PIECES));
  }

  private sparsePlan(entries: number): Plan {
    return this.plan({ flops: 2 * entries, elements: 10 * entries }, "apply");
  }

  private densePlan(factor: Block, phase: Phase): Required<Plan> {
    return this.plan({ flops: 2 * this.height * factor.columns, elements: factor.size + 12 * this.entries }, phase);
  }

  /** Made on first use. Undefined where the terms are one group, which serves as it is. */
  private merged(): Addressed<MergedTerms> | undefined {
    const { stream, entries } = this;
    const { matrices: side, symmetric, rhs } = this.parts;
    if (this.mergedTerms || side.groups.length === 1) return this.mergedTerms;
    const [pointers, indices, terms, partners] = [rhs.rows + 1, entries, entries, entries].map((length) =>
      stream.list(length, "index"),
    );
    const values = stream.list(entries, "double");
    const transposedValues = symmetric ? values : stream.list(entries, "double");
    this.mergedTerms = stream.share({ pointers, indices, terms, partners, values, transposedValues });
    stream.add("mergeGroups", { side, merged: this.mergedTerms }, { phase: "setup" });
    return this.mergedTerms;
  }
}
