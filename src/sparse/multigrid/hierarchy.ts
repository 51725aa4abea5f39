// Builds the levels of smoothed aggregation (Vaněk, Mandel and Brezina, 1996).
import { Block } from "../../blocks/block.js";
import type { CsrMatrix } from "../../linalg/csr.js";
import type { Addressed, List, Precision } from "../../runtime/addresses.js";
import type { Stream } from "../../runtime/stream.js";
import { balancedRows, type Piece } from "../../runtime/task.js";
import { MatrixFamily, type ScaledMatrix } from "../matrix-family.js";
import type { SparseInverse } from "../sparse-inverse.js";
import { describeMatrices } from "../stored-matrix.js";
import { aggregate, measureRows, type RowMeasures } from "./aggregation.js";
import { allocateCsr, rowPlan, type SharedCsr, sparseProduct, sparseTranspose } from "./algebra.js";
import { type Level, Multigrid } from "./cycle.js";

/** A level of at most this size is factored. Coarse matrices are nearly dense, so a larger one would cost more than the rest. */
const COARSEST_ROWS = 600;
/** No product may have more entries than this for each of the finest matrix. Graphs that are not meshes pass it. */
const MAX_GROWTH = 4;

export const hierarchyTasks = {
  measureCouplings({ out, matrix }: { out: RowMeasures; matrix: CsrMatrix }, piece: Piece): void {
    const { from, to } = balancedRows(matrix.rowPointers, piece);
    measureRows(out, matrix, from, to);
  },

  copyPattern({ out, matrix }: { out: CsrMatrix; matrix: CsrMatrix }): void {
    out.rowPointers.set(matrix.rowPointers);
    out.columnIndices.set(matrix.columnIndices);
  },
};

export const hierarchyCalls = {
  /** The number of aggregates, or -1 if a diagonal entry is not positive. */
  formAggregates({ out, matrix, rows }: { out: CsrMatrix; matrix: CsrMatrix; rows: RowMeasures }): number {
    return rows.inverseSums.includes(Number.NaN) ? -1 : aggregate(out, matrix, rows.strongest);
  },
};

function scaledCopy(stream: Stream, { matrix: { csr }, scale }: ScaledMatrix): SharedCsr {
  const out = allocateCsr(stream, [csr.rows, csr.columns], csr.values.length);
  stream.add(hierarchyTasks.copyPattern, { out, matrix: csr }, { phase: "setup" });
  new Block(stream, out.values.asColumn()).axpby(scale, new Block(stream, csr.values.asColumn()), 0);
  return out;
}

/** Fills `inverseSums`. The result has no columns where no two nodes are coupled. */
async function prolongationFor(
  stream: Stream,
  matrix: Addressed<CsrMatrix>,
  inverseSums: List<Precision>,
): Promise<SharedCsr | undefined> {
  const size = matrix.rows;
  using strongest = stream.list(size, "double");
  using sweep = stream.list(matrix.values.length, "double");
  using out = allocateCsr(stream, [size, size], size);
  const rows = { inverseSums, strongest, sweep };
  stream.add(hierarchyTasks.measureCouplings, { out: rows, matrix }, rowPlan(matrix, 4));
  const [columns] = await stream.callEach(hierarchyCalls.formAggregates, [{ out, matrix, rows }], "setup");
  if (columns < 0) return undefined;
  return await sparseProduct(stream, { ...matrix, values: sweep }, { ...out, columns }, Number.POSITIVE_INFINITY);
}

async function factorCoarsest(stream: Stream, csr: SharedCsr, definite: boolean): Promise<SparseInverse | undefined> {
  const [matrix] = await describeMatrices(stream, [csr], ["The coarsest matrix of multigrid"]);
  const scaled = { matrix, scale: 2 ** matrix.exponent };
  return (await MatrixFamily.invertEach(stream, [scaled], { definite, regularise: false }))?.inverses[0];
}

/** Undefined where a level shows that the matrix is singular, not positive or no mesh's. */
export async function buildMultigrid(
  stream: Stream,
  finest: ScaledMatrix,
  definite: boolean,
  maxDepth: number = Number.POSITIVE_INFINITY,
): Promise<Multigrid | undefined> {
  const { entries } = finest.matrix;
  const levels: Level[] = [];
  const owned: Disposable[] = [];
  const own = <T extends Disposable | undefined>(part: T): T => {
    if (part) owned.push(part);
    return part;
  };
  using _unlessHandedOver = { [Symbol.dispose]: () => owned.splice(0).map((part) => part[Symbol.dispose]()) };

  let matrix = own(scaledCopy(stream, finest));
  do {
    const inverseSums = own(stream.list(matrix.rows, "double"));
    const prolongation = own(await prolongationFor(stream, matrix, inverseSums));
    if (!prolongation) return undefined;
    const restriction = own(sparseTranspose(stream, prolongation));
    levels.push({ matrix, inverseSums, prolongation, restriction });
    if (prolongation.columns === 0) return new Multigrid(stream, levels, undefined, owned.splice(0));
    using image = await sparseProduct(stream, matrix, prolongation, MAX_GROWTH * entries);
    const coarse = image && own(await sparseProduct(stream, restriction, image, MAX_GROWTH * entries));
    if (!coarse) return undefined;
    matrix = coarse;
  } while (matrix.rows > COARSEST_ROWS && levels.length < maxDepth);
  const coarsest = own(await factorCoarsest(stream, matrix, definite));
  return coarsest && new Multigrid(stream, levels, coarsest, owned.splice(0));
}
