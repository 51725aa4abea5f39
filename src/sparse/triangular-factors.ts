import { Block, roundedList } from "../blocks/block.js";
import type { Matrix, Triangle, Triangles } from "../kernels/kernels.js";
import { columnRange } from "../kernels/matrix.js";
import type { Addressed } from "../runtime/addresses.js";
import { partStart, planFor } from "../runtime/partition.js";
import type { Stream } from "../runtime/stream.js";
import type { Piece, Span, WorkerContext } from "../runtime/task.js";
import type { ColumnRun, SparseInverse } from "./sparse-inverse.js";

export const triangularTasks = {
  /** Piece `i` solves for its own range of columns, `panels[i]`, with `factors[panels[i].factor]`. */
  solvePanels(
    args: { out: Matrix; x: Matrix; factors: Triangles[]; panels: (Span & { factor: number })[] },
    piece: Piece,
    worker: WorkerContext,
  ): void {
    const { from, to, factor } = args.panels[piece.index];
    worker.kernels.solve(columnRange(args.out, from, to), args.factors[factor], columnRange(args.x, from, to));
  },
};

/** A sparse factorisation in shared memory. That of a complex matrix is of its real form, of twice the size. */
export class TriangularFactors implements SparseInverse {
  readonly entries: number;

  constructor(
    private readonly stream: Stream,
    readonly triangles: Addressed<Triangles>,
  ) {
    const { lower, upper } = triangles;
    this.entries = lower.values.length + (upper === lower ? 0 : upper.values.length);
  }

  static async upload(stream: Stream, factors: Triangles): Promise<Addressed<Triangles>> {
    const store = async ({ pointers, indices, values }: Triangle): Promise<Addressed<Triangle>> => ({
      pointers: await stream.upload(pointers, "index"),
      indices: await stream.upload(indices, "index"),
      values: await stream.upload(values, "double"),
    });
    const lower = await store(factors.lower);
    return {
      rowOrder: await stream.upload(factors.rowOrder, "index"),
      columnOrder: await stream.upload(factors.columnOrder, "index"),
      lower,
      upper: factors.upper === factors.lower ? lower : await store(factors.upper),
      inversePivots: await stream.upload(factors.inversePivots, "double"),
    };
  }

  solve(out: Block, b: Block): void {
    if (b.rows === this.triangles.rowOrder.length) {
      solveColumns(out, b, [{ from: 0, to: b.columns, inverse: this }]);
      return;
    }
    // The two columns of a complex pair, row by row, are one vector of twice the length.
    const flat = (pair: Block): Block => new Block(this.stream, { ...pair, rows: pair.size, columns: 1, stride: 1 });
    for (let column = 0; column < b.columns; column += 2) {
      using given = b.columnRange(column, column + 2).copy();
      using solved = given.like();
      this.solve(flat(solved), flat(given));
      out.columnRange(column, column + 2).assign(solved);
    }
  }

  inSinglePrecision(): SparseInverse {
    const { stream, triangles } = this;
    const rounded = (part: Addressed<Triangle>): Addressed<Triangle> => ({
      ...part,
      values: roundedList(stream, part.values),
    });
    const lower = rounded(triangles.lower);
    const upper = triangles.upper === triangles.lower ? lower : rounded(triangles.upper);
    const inversePivots = roundedList(stream, triangles.inversePivots);
    return new TriangularFactors(stream, stream.share({ ...triangles, lower, upper, inversePivots }));
  }

  [Symbol.dispose](): void {
    const { rowOrder, columnOrder, lower, upper, inversePivots } = this.triangles;
    for (const list of [rowOrder, columnOrder, inversePivots, ...Object.values(lower), ...Object.values(upper)])
      list[Symbol.dispose]();
  }
}

/** `out = A⁻¹ x`, with a real `A` for each run, and the columns split across the pool. */
export function solveColumns(out: Block, x: Block, runs: readonly ColumnRun[]): void {
  if (!runs.every(({ inverse }) => inverse instanceof TriangularFactors)) {
    for (const { from, to, inverse } of runs) inverse.solve(out.columnRange(from, to), x.columnRange(from, to));
    return;
  }
  // Panels are whole cache lines: two where that leaves enough panels to share out, else one.
  const line = x.precision === "single" ? 16 : 8;
  const width = Math.max(x.columns >= 12 * line ? 2 * line : line, line * Math.ceil(x.columns / line / 2048));
  const panels = runs.flatMap(({ from, to }, factor) => {
    const lines = Math.ceil((to - from) / line);
    const count = Math.ceil((to - from) / width);
    const start = (panel: number): number => Math.min(to, from + line * partStart(lines, panel, count));
    return Array.from({ length: count }, (_, panel) => ({ from: start(panel), to: start(panel + 1), factor }));
  });
  const factors = runs.map(({ inverse }) => (inverse as TriangularFactors).triangles);
  const entries = factors[0].lower.values.length + factors[0].upper.values.length + x.rows;
  const work = { flops: 2 * entries * x.columns, elements: 4 * entries * panels.length };
  x.stream.add(triangularTasks.solvePanels, { out, x, factors, panels }, planFor("precondition", work, panels.length));
}
