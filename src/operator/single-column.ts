// The terms come as one group or as lines. A factor comes in parts of either precision, which share a sparse product.
import { Block, Blocks, roundedList } from "../blocks/block.js";
import { overlaps } from "../blocks/columns.js";
import { multiply, productTasks } from "../blocks/products.js";
import { ADD, type Kernels, type Matrix, TRANSPOSE_A, TRANSPOSE_B } from "../kernels/kernels.js";
import { isSingle, matrixOf, pickRows, rowRange } from "../kernels/matrix.js";
import { inRuns, type Span } from "../kernels/spans.js";
import { groupSlice, type SideMatrices } from "../kernels/terms/groups.js";
import type { Addressed, List, Precision } from "../runtime/addresses.js";
import { type Plan, piecesFor, planFor, type Work, type WorkPlan } from "../runtime/partition.js";
import type { Stream } from "../runtime/stream.js";
import { balancedRows, type Piece, rangeOf, rowsOf, type WorkerContext } from "../runtime/task.js";
import type { Phase } from "../runtime/timings.js";
import { sparseProductTasks } from "../sparse/product.js";
import type { Operator } from "./apply.js";
import type { Side } from "./side.js";
import { BAND_ROWS, fillTermLines, type TermLines } from "./term-lines.js";

const MAX_PIECES = 12;
const RUN_ROWS = 510;

interface ColumnProducts {
  side: SideMatrices;
  layout?: TermLines;
  /** A number for each row and term of the group, or for each line. */
  between: Matrix;
  /** Room for the same in single precision. */
  rounded: Matrix;
  parts: { factor: Matrix; reduced: Matrix }[];
}

/** This piece's runs, and the rows of `between` that they cover. */
function shareOf({ runs }: TermLines, piece: Piece): TermLines["runs"] & Span {
  const { from, to } = balancedRows(runs.pointers, piece);
  const pointers = runs.pointers.subarray(from, to + 1);
  return {
    pointers,
    indices: runs.indices,
    terms: runs.terms.subarray(from, to),
    from: pointers[0],
    to: pointers[to - from],
  };
}

/** Calls `work` with rows `from` to `to` of `between`, in the precision of each part in turn. */
function forEachPart(
  { between, rounded, parts }: ColumnProducts,
  from: number,
  to: number,
  kernels: Kernels,
  work: (factor: Matrix, reduced: Matrix, between: Matrix) => void,
): void {
  for (const { factor, reduced } of parts) {
    const converts = isSingle(factor) !== isSingle(between);
    if (converts) kernels.axpby(rowRange(rounded, from, to), 1, rowRange(between, from, to), 0);
    work(factor, reduced, converts ? rounded : between);
  }
}

export const singleColumnTasks = {
  layOutLines({ side, layout }: { side: SideMatrices; layout: TermLines }): void {
    fillTermLines(layout, side.groups, side.workBefore.length - 1);
  },

  /** Each piece leaves the rows `(M_i factor)^T q`, summed over its rows, in its own share of each `reduced`. */
  projectColumn(args: ColumnProducts & { q: Matrix }, piece: Piece, { kernels }: WorkerContext): void {
    const { side, layout, between, q } = args;
    for (const { reduced } of args.parts) kernels.clear(rowsOf(reduced, piece));
    if (layout) {
      const { lines } = layout;
      const { pointers, indices, terms, from, to } = shareOf(layout, piece);
      const values = matrixOf(lines.values.length, 1, lines.values);
      const matrix = { pointers: lines.pointers.subarray(from, to + 1), indices: lines.indices, values };
      kernels.sparseMultiply(rowRange(between, from, to), matrix, q);
      forEachPart(args, from, to, kernels, (factor, reduced, images) => {
        kernels.sparseAccumulate(
          pickRows(rowsOf(reduced, piece), terms),
          { pointers, indices, values: images },
          factor,
          1,
        );
      });
      return;
    }
    const group = side.groups[0];
    inRuns(rangeOf(q.rows, piece), RUN_ROWS, (from, to) => {
      const terms = groupSlice(group, { from, to }, 0, between.columns, group.transposedValues);
      kernels.sparseMultiply(rowRange(between, from, to), terms, q);
      forEachPart(args, from, to, kernels, (factor, reduced, images) => {
        const out = rowsOf(reduced, piece);
        kernels.multiply(out, rowRange(images, from, to), rowRange(factor, from, to), 1, ADD | TRANSPOSE_A);
      });
    });
  },

  /** `between` becomes the sum over the parts of `factor c_i`, for the rows `c_i` of `reduced`. */
  startColumn({ layout, between, rounded, parts }: ColumnProducts, piece: Piece, { kernels }: WorkerContext): void {
    const runs = layout && shareOf(layout, piece);
    const { from, to } = runs ?? rangeOf(between.rows, piece);
    kernels.clear(rowRange(between, from, to));
    for (const { factor, reduced } of parts) {
      const out = isSingle(factor) === isSingle(between) ? between : rounded;
      if (out === rounded) kernels.clear(rowRange(rounded, from, to));
      if (runs) kernels.sampleProducts(out, runs, pickRows(reduced, runs.terms), factor);
      else kernels.multiply(rowRange(out, from, to), rowRange(factor, from, to), reduced, 1, ADD | TRANSPOSE_B);
      if (out === rounded) kernels.axpby(rowRange(between, from, to), 1, rowRange(rounded, from, to), 1);
    }
  },

  /** The entries of `sum_i weights[i] M_i`, on the merged pattern. */
  weighEntries(
    { out, layout, weights }: { out: Matrix; layout: TermLines; weights: Matrix },
    piece: Piece,
    { kernels }: WorkerContext,
  ): void {
    const { values, terms } = layout.merged;
    const byEntry = [matrixOf(out.rows, 1, values), pickRows(weights, terms)].map((column) => rowsOf(column, piece));
    kernels.scaleRows(rowsOf(out, piece), byEntry[0], byEntry[1]);
  },
};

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
  project(factors: readonly Block[], q: Block, shapes: readonly Pick<Block, "columns" | "precision">[]): Blocks {
    const { stream } = this;
    const { terms } = this.side.parts;
    using basis = q.inPrecision(factors[0]?.precision ?? "double");
    const sources = [basis, ...factors];
    const plan = this.densePlan(sources, "project");
    const stacks = (like: typeof shapes, count: number): Blocks =>
      new Blocks(like.map(({ columns, precision }) => q.like(count * terms, columns, precision)));
    using between = this.between(basis.precision);
    using rounded = this.between("single");
    using partials = stacks(sources, plan.pieces);
    const parts = sources.map((factor, at) => ({ factor, reduced: partials.list[at] }));
    const [side, layout] = [this.side.matricesIn(basis.precision), this.layout(basis.precision)];
    stream.add(singleColumnTasks.projectColumn, { side, layout, between, rounded, parts, q: basis }, plan);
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
    stream.add(productTasks.addUp, { sums }, { phase: "project" });
    return reduced;
  }

  /** `out -= sum_i M_i factor c_i` for each of `factors`, where `c_i` is row `i` of its block in `reduced`. */
  subtractApplied(out: Block, factors: readonly Block[], reduced: readonly Block[]): void {
    if (factors.length === 0) return;
    const { stream } = this;
    const [side, layout] = [this.side.matricesIn(out.precision), this.layout(out.precision)];
    using between = this.between(out.precision);
    using rounded = this.between("single");
    const parts = factors.map((factor, at) => ({ factor, reduced: reduced[at] }));
    stream.add(
      singleColumnTasks.startColumn,
      { side, layout, between, rounded, parts },
      this.densePlan(factors, "apply"),
    );
    const { pointers, indices, values } = side.groups[0];
    const matrix = layout
      ? { pointers: layout.merged.pointers, indices: layout.merged.lines, values: layout.merged.values.asColumn() }
      : { pointers, indices, values };
    stream.add(
      sparseProductTasks.sparseTimes,
      { out, matrix, x: between, alpha: -1 },
      this.sparsePlan(this.side.entries),
    );
  }

  operator(weights: Block): Operator {
    const { stream } = this;
    const [group] = this.side.matricesIn(weights.precision).groups;
    const layout = this.layout(weights.precision);
    const { pointers, indices } = layout?.merged ?? group;
    const values = stream.list(indices.length, weights.precision);
    if (layout)
      stream.add(
        singleColumnTasks.weighEntries,
        { out: values.asColumn(), layout, weights },
        this.sparsePlan(values.length),
      );
    else multiply(new Block(stream, values.asColumn()), new Block(stream, group.values), weights, 0, "apply");
    const matrix = { pointers, indices, values: values.asColumn() };
    return {
      apply: (out, x) => stream.add(sparseProductTasks.sparseTimes, { out, matrix, x }, this.sparsePlan(values.length)),
      [Symbol.dispose]: () => values[Symbol.dispose](),
    };
  }

  private between(precision: Precision): Block {
    const { size, height, parts } = this.side;
    const [rows, columns] = this.side.isOneGroup ? [size, parts.terms] : [height, 1];
    return Block.allocate(this.stream, rows, columns, precision);
  }

  private plan(work: Work, phase: Phase): WorkPlan {
    return planFor(phase, work, piecesFor(work, MAX_PIECES));
  }

  private sparsePlan(entries: number): Plan {
    return this.plan({ flops: 2 * entries, elements: 5 * entries }, "apply");
  }

  private densePlan(factors: readonly Block[], phase: Phase): WorkPlan {
    const columns = factors.reduce((sum, factor) => sum + factor.columns, 0);
    const { height, entries } = this.side;
    return this.plan({ flops: 2 * height * columns, elements: entries + 8 * height }, phase);
  }

  /** Made on first use. Undefined where the terms are one group, which serves as it is. */
  private layout(precision: Precision): Addressed<TermLines> | undefined {
    if (this.side.isOneGroup) return undefined;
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
    const { rhs, terms } = this.side.parts;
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
    stream.add(singleColumnTasks.layOutLines, { side: this.side.matricesIn("double"), layout }, { phase: "setup" });
    return layout;
  }
}
