import { BAND_ROWS, type TermLines } from "../linalg/term-lines.js";
import { type Addressed, type Block, Blocks, type List, type Precision } from "../parallel/block.js";
import { type Plan, piecesFor, planFor, type Work } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import type { Phase } from "../parallel/timings.js";
import { multiply } from "./operations.js";
import type { Operator, SideParts } from "./side.js";

const MOST_PIECES = 12;

/**
 * A side's operations for a basis of one column, which the paper's methods use thousands of times. One pass over
 * the factor serves all terms, and a Krylov solve sums the terms into one matrix first.
 */
export class SingleColumn {
  private lines: Addressed<TermLines> | undefined;

  /** `parts.matrices` is shared already. */
  constructor(
    private readonly stream: Stream,
    private readonly parts: SideParts,
    private readonly height: number,
    private readonly entries: number,
  ) {}

  /** For each of `factors`, the block whose row `i` is `(M_i factor)^T q`. */
  project(factors: readonly Block[], q: Block): Blocks {
    const { stream } = this;
    const { terms, matrices: side } = this.parts;
    const layout = this.layout();
    const plan = this.densePlan(factors, "project");
    const stacks = (count: number): Blocks =>
      new Blocks(factors.map(({ columns, element }) => stream.block(count * terms, columns, element)));
    using between = this.between("double");
    using rounded = this.between("single");
    using partials = stacks(plan.pieces);
    const parts = factors.map((factor, at) => ({ factor, reduced: partials.list[at] }));
    stream.add("projectColumn", { side, layout, between, rounded, parts, q }, plan);
    const reduced = stacks(1);
    const sums = reduced.list.map((out, at) => ({ out, partials: partials.list[at] }));
    stream.add("addUpEach", { sums }, { phase: "project" });
    return reduced;
  }

  /** `out -= sum_i M_i factor c_i` for each of `factors`, where `c_i` is row `i` of its block in `reduced`. */
  subtractApplied(out: Block, factors: readonly Block[], reduced: readonly Block[]): void {
    if (factors.length === 0) return;
    const { stream } = this;
    const side = this.parts.matrices;
    const layout = this.layout();
    using between = this.between("double");
    using rounded = this.between("single");
    const parts = factors.map((factor, at) => ({ factor, reduced: reduced[at] }));
    stream.add("startColumn", { side, layout, between, rounded, parts }, this.densePlan(factors, "apply"));
    const { pointers, indices, values } = side.groups[0];
    const matrix = layout
      ? { pointers: layout.merged.pointers, indices: layout.merged.lines, values: layout.merged.values.asColumn() }
      : { pointers, indices, values };
    stream.add("sparseTimes", { out, matrix, x: between, alpha: -1 }, this.sparsePlan(this.entries));
  }

  operator(weights: Block): Operator {
    const { stream } = this;
    const [group] = this.parts.matrices.groups;
    const layout = this.layout();
    const { pointers, indices } = layout?.merged ?? group;
    const values = stream.list(indices.length, "double");
    if (layout) stream.add("weighEntries", { out: values, layout, weights }, this.sparsePlan(values.length));
    else multiply(stream, values.asColumn(), group.values, weights, 0, "apply");
    const matrix = { pointers, indices, values: values.asColumn() };
    return {
      apply: (out, x) => stream.add("sparseTimes", { out, matrix, x }, this.sparsePlan(values.length)),
      [Symbol.dispose]: () => values[Symbol.dispose](),
    };
  }

  private between(precision: Precision): Block {
    const { rhs, terms } = this.parts;
    return this.lines ? this.stream.block(this.height, 1, precision) : this.stream.block(rhs.rows, terms, precision);
  }

  private plan(work: Work, phase: Phase): Required<Plan> {
    return planFor(phase, work, piecesFor(work, MOST_PIECES));
  }

  private sparsePlan(entries: number): Plan {
    return this.plan({ flops: 2 * entries, elements: 3 * entries }, "apply");
  }

  private densePlan(factors: readonly Block[], phase: Phase): Required<Plan> {
    const columns = factors.reduce((sum, factor) => sum + factor.columns, 0);
    return this.plan({ flops: 2 * this.height * columns, elements: this.entries + 8 * this.height }, phase);
  }

  /** Made on first use. Undefined where the terms are one group, which serves as it is. */
  private layout(): Addressed<TermLines> | undefined {
    const { stream, entries, height } = this;
    const { matrices: side, rhs, terms } = this.parts;
    if (this.lines || side.groups.length === 1) return this.lines;
    const indices = (length: number): List<"index"> => stream.list(length, "index");
    const runs = Math.min(height, terms * Math.ceil(rhs.rows / BAND_ROWS));
    this.lines = stream.share({
      runs: { pointers: indices(runs + 1), indices: indices(height), terms: indices(runs) },
      lines: { pointers: indices(height + 1), indices: indices(entries), values: stream.list(entries, "double") },
      merged: {
        pointers: indices(rhs.rows + 1),
        indices: indices(entries),
        values: stream.list(entries, "double"),
        terms: indices(entries),
        lines: indices(entries),
      },
    });
    stream.add("layOutLines", { side, layout: this.lines }, { phase: "setup" });
    return this.lines;
  }
}
