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
import { findComponents, separateComponents } from "./components.js";
import { type Level, Multigrid } from "./cycle.js";

/** A level of at most this size is factored. Coarse matrices are nearly dense, so a larger one would cost more than the rest. */
const COARSEST_ROWS = 600;
/** No product may have more entries than this for each of the finest matrix. Graphs that are not meshes pass it. */
const MAX_GROWTH = 4;

interface Measuring {
  out: RowMeasures;
  matrix: CsrMatrix;
  couplings: CsrMatrix;
  components?: Int32Array;
}

export const hierarchyTasks = {
  /** With `components`, it first fills the values of `couplings`. Without, that is the matrix itself. */
  measureCouplings({ out, matrix, couplings, components }: Measuring, piece: Piece): void {
    const rows = balancedRows(matrix.rowPointers, piece);
    if (components) separateComponents(couplings.values, matrix, components, rows);
    measureRows(out, couplings, matrix.values, rows.from, rows.to);
  },

  /** Each aggregate lies in one component, so the list can be overwritten with those of the next level. */
  coarsenComponents({ components, indicators }: { components: Int32Array; indicators: CsrMatrix }): void {
    const { rows, rowPointers, columnIndices } = indicators;
    const fine = components.slice(0, rows);
    for (let row = 0; row < rows; row++)
      if (rowPointers[row + 1] > rowPointers[row]) components[columnIndices[rowPointers[row]]] = fine[row];
  },

  copyPattern({ out, matrix }: { out: CsrMatrix; matrix: CsrMatrix }): void {
    out.rowPointers.set(matrix.rowPointers);
    out.columnIndices.set(matrix.columnIndices);
  },
};

export const hierarchyCalls = {
  /** False for a scalar field. */
  listComponents({ out, matrix }: { out: Int32Array; matrix: CsrMatrix }): boolean {
    const componentOf = findComponents(matrix);
    if (componentOf) for (let node = 0; node < out.length; node++) out[node] = componentOf(node);
    return componentOf !== undefined;
  },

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

/** Fills `inverseSums`, and moves `components` on to the next level. The result has no columns where no two nodes are coupled. */
async function prolongationFor(
  stream: Stream,
  matrix: Addressed<CsrMatrix>,
  inverseSums: List<Precision>,
  components: List<"index"> | undefined,
): Promise<SharedCsr | undefined> {
  const size = matrix.rows;
  using strongest = stream.list(size, "double");
  using sweep = stream.list(matrix.values.length, "double");
  using out = allocateCsr(stream, [size, size], size);
  const rows = { inverseSums, strongest, sweep };
  using separated = components && stream.list(matrix.values.length, "double");
  const couplings = { ...matrix, values: separated ?? matrix.values };
  stream.add(hierarchyTasks.measureCouplings, { out: rows, matrix, couplings, components }, rowPlan(matrix, 4));
  const [columns] = await stream.callEach(hierarchyCalls.formAggregates, [{ out, matrix: couplings, rows }], "setup");
  if (columns < 0) return undefined;
  if (components) stream.add(hierarchyTasks.coarsenComponents, { components, indicators: out }, { phase: "setup" });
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
  using components = stream.list(matrix.rows, "index");
  const [isVector] = await stream.callEach(hierarchyCalls.listComponents, [{ out: components, matrix }], "setup");
  do {
    const inverseSums = own(stream.list(matrix.rows, "double"));
    const prolongation = own(await prolongationFor(stream, matrix, inverseSums, isVector ? components : undefined));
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
