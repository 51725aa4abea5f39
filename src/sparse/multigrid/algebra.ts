// Products and transposes of sparse matrices in shared memory. Their rows need not be sorted.
import type { SparseRows } from "../../kernels/preparation.js";
import type { CsrMatrix } from "../../linalg/csr.js";
import type { Addressed } from "../../runtime/addresses.js";
import { type Plan, piecesFor, planFor } from "../../runtime/partition.js";
import type { Stream } from "../../runtime/stream.js";
import { balancedRows, type Piece, type WorkerContext } from "../../runtime/task.js";

export type SharedCsr = Addressed<CsrMatrix> & Disposable;

export const sparseAlgebraTasks = {
  /** With no room for entries in `out`, this only counts each row's. */
  multiplyRows({ out, a, b }: Record<"out" | "a" | "b", CsrMatrix>, piece: Piece, worker: WorkerContext): void {
    const { from, to } = balancedRows(a.rowPointers, piece);
    worker.preparation.multiplySparse(out, a, b, b.columns, from, to);
  },

  transposeRows({ out, matrix }: { out: SparseRows; matrix: SparseRows }): void {
    const { rowPointers, columnIndices, values } = matrix;
    const ends = out.rowPointers.fill(0);
    for (let at = 0; at < values.length; at++) ends[columnIndices[at]]++;
    for (let column = 1; column < ends.length; column++) ends[column] += ends[column - 1];
    // Filling from the back turns each end into a start.
    for (let row = rowPointers.length - 2; row >= 0; row--) {
      for (let at = rowPointers[row + 1] - 1, first = rowPointers[row]; at >= first; at--) {
        const place = --ends[columnIndices[at]];
        out.columnIndices[place] = row;
        out.values[place] = values[at];
      }
    }
  },
};

export const sparseAlgebraCalls = {
  /** Turns the rows' lengths into pointers. Returns their sum, which may be more than they can hold. */
  addUpLengths({ pointers }: { pointers: Int32Array }): number {
    let sum = 0;
    pointers[0] = 0;
    for (let row = 1; row < pointers.length; row++) {
      sum += pointers[row];
      pointers[row] = sum;
    }
    return sum;
  },
};

/** The result frees the three lists. */
export function owning(matrix: Addressed<CsrMatrix>): SharedCsr {
  const dispose = (): void => {
    for (const list of [matrix.rowPointers, matrix.columnIndices, matrix.values]) list[Symbol.dispose]();
  };
  return { ...matrix, [Symbol.dispose]: dispose };
}

export function allocateCsr(
  stream: Stream,
  [rows, columns]: readonly [number, number],
  entries: number,
  rowPointers = stream.list(rows + 1, "index"),
): SharedCsr {
  const [columnIndices, values] = [stream.list(entries, "index"), stream.list(entries, "double")];
  return owning({ rows, columns, rowPointers, columnIndices, values });
}

/** For a step that spends about `passes` scalar passes on each entry. */
export function rowPlan({ values }: Addressed<CsrMatrix>, passes: number): Plan {
  const work = { flops: 0, elements: 4 * passes * values.length };
  return planFor("setup", work, piecesFor(work, 16));
}

/** `a b`, or undefined if that has more than `maxEntries`. Stored zeros of `a` add no entries. */
export async function sparseProduct(
  stream: Stream,
  a: Addressed<CsrMatrix>,
  b: Addressed<CsrMatrix>,
  maxEntries: number,
): Promise<SharedCsr | undefined> {
  const shape = [a.rows, b.columns] as const;
  const plan = rowPlan(a, 1 + b.values.length / b.rows);
  const pointers = stream.list(a.rows + 1, "index");
  const counts = { ...a, rowPointers: pointers, columnIndices: a.columnIndices.first(0), values: a.values.first(0) };
  stream.add(sparseAlgebraTasks.multiplyRows, { out: counts, a, b }, plan);
  const [entries] = await stream.callEach(sparseAlgebraCalls.addUpLengths, [{ pointers }], "setup");
  if (entries > Math.min(maxEntries, 2 ** 31 - 1)) return void pointers[Symbol.dispose]();
  const out = allocateCsr(stream, shape, entries, pointers);
  if (entries > 0) stream.add(sparseAlgebraTasks.multiplyRows, { out, a, b }, plan);
  return out;
}

export function sparseTranspose(stream: Stream, matrix: Addressed<CsrMatrix>): SharedCsr {
  const out = allocateCsr(stream, [matrix.columns, matrix.rows], matrix.values.length);
  stream.add(sparseAlgebraTasks.transposeRows, { out, matrix }, { phase: "setup" });
  return out;
}
