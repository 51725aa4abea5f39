import { type Block, roundedList } from "../blocks/block.js";
import { type Factors, FORM } from "../kernels/fronts/layout.js";
import type { Matrix } from "../kernels/kernels.js";
import { columnRange } from "../kernels/matrix.js";
import type { Span } from "../kernels/spans.js";
import type { Addressed } from "../runtime/addresses.js";
import { partStart, planFor } from "../runtime/partition.js";
import type { Stream } from "../runtime/stream.js";
import type { Piece, WorkerContext } from "../runtime/task.js";
import type { ColumnRun, SparseInverse } from "./sparse-inverse.js";

export const triangularTasks = {
  /** Piece `i` solves for its own range of columns, `panels[i]`, with `factors[panels[i].factor]`. */
  solvePanels(
    args: { out: Matrix; x: Matrix; factors: Factors[]; panels: (Span & { factor: number })[] },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const { from, to, factor } = args.panels[piece.index];
    worker.kernels.solve(columnRange(args.out, from, to), args.factors[factor], columnRange(args.x, from, to));
  },
};

/** What a factorisation takes, if few pivots are delayed. */
export interface FactorCost {
  /** Nonzeros of its triangular factors. */
  readonly entries: number;
  /** Real operations. */
  readonly flops: number;
  /** What it keeps. */
  readonly bytes: number;
  /** What it needs besides, while it is made. */
  readonly workingBytes: number;
}

/** A sparse factorisation in shared memory. */
export class TriangularFactors implements SparseInverse {
  readonly entries: number;

  /** `negativePivots` is the number of negative eigenvalues, and is known for a real symmetric matrix. */
  constructor(
    private readonly stream: Stream,
    public factors: Addressed<Factors>,
    readonly cost: FactorCost,
    readonly negativePivots: number | undefined,
  ) {
    this.entries = factors.values.length;
  }

  solve(out: Block, b: Block): void {
    solveColumns(out, b, [{ from: 0, to: b.columns, inverse: this }]);
  }

  /** Rounds this one, which frees half of its memory. It still takes blocks in either precision. */
  inSinglePrecision(): this {
    const { stream, factors } = this;
    if (factors.values.element === "single") return this;
    using double = factors.values;
    this.factors = stream.share({ ...factors, values: roundedList(stream, double) });
    return this;
  }

  [Symbol.dispose](): void {
    const { scales, records, indices, values } = this.factors;
    for (const list of [scales, records, indices, values]) list[Symbol.dispose]();
  }
}

/** `out = A⁻¹ x`, with an `A` for each run, and the columns split across the pool. */
export function solveColumns(out: Block, x: Block, runs: readonly ColumnRun[]): void {
  // Panels are whole cache lines: more than one where that leaves enough panels to share out.
  const line = x.precision === "single" ? 16 : 8;
  const width = line * Math.max(x.columns >= 4 * line ? 2 : 1, Math.ceil(x.columns / line / 2048));
  const factors: Addressed<Factors>[] = [];
  const panels = runs.flatMap(({ from, to, inverse }) => {
    if (!(inverse instanceof TriangularFactors)) {
      inverse.solve(out.columnRange(from, to), x.columnRange(from, to));
      return [];
    }
    const factor = factors.push(inverse.factors) - 1;
    const lines = Math.ceil((to - from) / line);
    // An even count leaves no thread of an even number alone with the last panel.
    const count = Math.min(lines, 2 * Math.ceil((to - from) / width / 2));
    const start = (panel: number): number => Math.min(to, from + line * partStart(lines, panel, count));
    return Array.from({ length: count }, (_, panel) => ({ from: start(panel), to: start(panel + 1), factor }));
  });
  if (panels.length === 0) return;
  const { values, form } = factors[0];
  const entries = (form === FORM.general ? 1 : 2) * values.length + x.rows;
  const work = { flops: 2 * entries * x.columns, elements: 4 * entries * panels.length };
  x.stream.add(triangularTasks.solvePanels, { out, x, factors, panels }, planFor("precondition", work, panels.length));
}
