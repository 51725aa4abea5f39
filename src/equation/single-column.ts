import { BAND_ROWS, type TermLines } from "../linalg/term-lines.js";
import { type Addressed, type Block, Blocks, type List, type Precision } from "../parallel/block.js";
import { type Plan, piecesFor, planFor, type Work } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import type { Phase } from "../parallel/timings.js";
import { overlaps } from "./factors.js";
import { inPrecision, multiply, roundedList } from "./operations.js";
import type { Operator, Side } from "./side.js";

const MOST_PIECES = 12;

/**
 * A side's operations for a basis of one column, which the paper's methods use thousands of times. One pass over
 * the factor serves all terms, and a Krylov solve sums the terms into one matrix first.
 */
export class SingleColumn {
  private readonly layouts: Partial<Record<Precision, Addressed<TermLines>>> = {};

  constructor(
    private readonly stream: Stream,
    private readonly side: Side,
  ) {}

  /**
   * Row `i` is `q^T M_i q` and then `(M_i factor)^T q` for each of `factors`. Its columns come as blocks of the given
   * widths and precisions.
   */
  project(factors: readonly Block[], q: Block, shapes: readonly Pick<Block, "columns" | "element">[]): Blocks {
    const { stream } = this;
    const { terms } = this.side.parts;
    using basis = inPrecision(stream, q, factors[0]?.element ?? "double");
    const sources = [basis, ...factors];
    const plan = this.densePlan(sources, "project");
    const stacks = (like: typeof shapes, count: number): Blocks =>
      new Blocks(like.map(({ columns, element }) => stream.block(count * terms, columns, element)));
    using between = this.between(basis.element);
    using rounded = this.between("single");
    using partials = stacks(sources, plan.pieces);
    const parts = sources.map((factor, at) => ({ factor, reduced: partials.list[at] }));
    const [side, layout] = [this.side.matricesFor(basis), this.layout(basis.element)];
    stream.add("projectColumn", { side, layout, between, rounded, parts, q: basis }, plan);
    const reduced = stacks(shapes, 1);
    const widths = sources.map(({ columns }) => columns);
    let end = 0;
    const sums = reduced.list.flatMap((out) => {
      end += out.columns;
      return overlaps(widths, end - out.columns, out.columns).map(({ part, inPart, inRange, count }) => ({
        out: out.columnRange(inRange, inRange + count),
        partials: partials.list[part].columnRange(inPart, inPart + count),
      }));
    });
    stream.add("addUpEach", { sums }, { phase: "project" });
    return reduced;
  }

  /** `out -= sum_i M_i factor c_i` for each of `factors`, where `c_i` is row `i` of its block in `reduced`. */
  subtractApplied(out: Block, factors: readonly Block[], reduced: readonly Block[]): void {
    if (factors.length === 0) return;
    const { stream } = this;
    const [side, layout] = [this.side.matricesFor(out), this.layout(out.element)];
    using between = this.between(out.element);
    using rounded = this.between("single");
    const parts = factors.map((factor, at) => ({ factor, reduced: reduced[at] }));
    stream.add("startColumn", { side, layout, between, rounded, parts }, this.densePlan(factors, "apply"));
    const { pointers, indices, values } = side.groups[0];
    const matrix = layout
      ? { pointers: layout.merged.pointers, indices: layout.merged.lines, values: layout.merged.values.asColumn() }
      : { pointers, indices, values };
    stream.add("sparseTimes", { out, matrix, x: between, alpha: -1 }, this.sparsePlan(this.side.entries));
  }

  operator(weights: Block): Operator {
    const { stream } = this;
    const [group] = this.side.matricesFor(weights).groups;
    const layout = this.layout(weights.element);
    const { pointers, indices } = layout?.merged ?? group;
    const values = stream.list(indices.length, weights.element);
    if (layout) stream.add("weighEntries", { out: values.asColumn(), layout, weights }, this.sparsePlan(values.length));
    else multiply(stream, values.asColumn(), group.values, weights, 0, "apply");
    const matrix = { pointers, indices, values: values.asColumn() };
    return {
      apply: (out, x) => stream.add("sparseTimes", { out, matrix, x }, this.sparsePlan(values.length)),
      [Symbol.dispose]: () => values[Symbol.dispose](),
    };
  }

  private between(precision: Precision): Block {
    const { size, height, parts } = this.side;
    const [rows, columns] = parts.matrices.groups.length > 1 ? [height, 1] : [size, parts.terms];
    return this.stream.block(rows, columns, precision);
  }

  private plan(work: Work, phase: Phase): Required<Plan> {
    return planFor(phase, work, piecesFor(work, MOST_PIECES));
  }

  private sparsePlan(entries: number): Plan {
    return this.plan({ flops: 2 * entries, elements: 5 * entries }, "apply");
  }

  private densePlan(factors: readonly Block[], phase: Phase): Required<Plan> {
    const columns = factors.reduce((sum, factor) => sum + factor.columns, 0);
    const { height, entries } = this.side;
    return this.plan({ flops: 2 * height * columns, elements: entries + 8 * height }, phase);
  }

  /** Made on first use. Undefined where the terms are one group, which serves as it is. */
  private layout(precision: Precision): Addressed<TermLines> | undefined {
    if (this.side.parts.matrices.groups.length === 1) return undefined;
    this.layouts.double ??= this.layOut();
    this.layouts[precision] ??= this.rounded(this.layouts.double);
    return this.layouts[precision];
  }

  private rounded({ runs, lines, merged }: Addressed<TermLines>): Addressed<TermLines> {
    const { stream } = this;
    return stream.share({
      runs,
      lines: { ...lines, values: roundedList(stream, lines.values) },
      merged: { ...merged, values: roundedList(stream, merged.values) },
    });
  }

  private layOut(): Addressed<TermLines> {
    const { stream } = this;
    const { entries, height } = this.side;
    const { matrices: side, rhs, terms } = this.side.parts;
    const indices = (length: number): List<"index"> => stream.list(length, "index");
    const runs = Math.min(height, terms * Math.ceil(rhs.rows / BAND_ROWS));
    const layout = stream.share({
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
    stream.add("layOutLines", { side, layout }, { phase: "setup" });
    return layout;
  }
}
