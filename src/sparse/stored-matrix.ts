import { Block } from "../blocks/block.js";
import type { Matrix } from "../kernels/kernels.js";
import { matrixOf, rowStart } from "../kernels/matrix.js";
import { type Loops, MEASURES } from "../kernels/preparation.js";
import { type CsrMatrix, identityCsr } from "../linalg/csr.js";
import { canonicaliseCsr } from "../linalg/csr-check.js";
import { exponentNear } from "../linalg/dense-arrays.js";
import type { Addressed } from "../runtime/addresses.js";
import { piecesFor, planFor } from "../runtime/partition.js";
import type { Stream } from "../runtime/stream.js";
import { type Piece, rangeOf, type WorkerContext } from "../runtime/task.js";
import { type Sum, weightedSum } from "./csr-sum.js";

/** What the solver wants to know of a square matrix, once it is divided by `2 ** exponent`. */
export const FACT_NAMES = ["entries", "exponent", "largest", ...MEASURES] as const;
export type MatrixFacts = Record<(typeof FACT_NAMES)[number], number>;

/** Relative to the sums of magnitudes in the two rows, which is what assembly's rounding errors scale with. */
const SYMMETRY_TOLERANCE = 4 * Number.EPSILON;

/** The solver's own copy of a matrix: validated, sorted and scaled so that its largest entry is near 1. */
export interface StoredMatrix extends MatrixFacts, Disposable {
  readonly csr: Addressed<CsrMatrix>;
}

/** Validates and sorts a matrix in place, scales it exactly so that its largest entry is near 1, and lists its facts. */
export function normaliseAndDescribe(
  facts: Float64Array,
  matrix: CsrMatrix,
  name: string,
  { kernels, preparation }: Loops,
): void {
  let largest = preparation.largestEntry(matrix);
  if (Number.isNaN(largest)) {
    canonicaliseCsr(matrix, name);
    largest = preparation.largestEntry(matrix);
  }
  const entries = matrix.rowPointers[matrix.rows];
  const exponent = largest > 0 ? exponentNear(largest) : 0;
  const values = matrixOf(1, entries, matrix.values);
  kernels.axpby(values, 2 ** -exponent, values, 0);
  facts.set([entries, exponent, largest * 2 ** -exponent]);
  preparation.describe(facts.subarray(3), matrix, SYMMETRY_TOLERANCE);
}

export const storingTasks = {
  /** Validates, sorts and scales each matrix in place, and fills its row of `facts`. */
  inspect(args: { matrices: CsrMatrix[]; names: string[]; facts: Matrix }, piece: Piece, worker: WorkerContext): void {
    const { matrices, names, facts } = args;
    const { from, to } = rangeOf(matrices.length, piece);
    for (let at = from; at < to; at++) {
      const row = (facts.data as Float64Array).subarray(rowStart(facts, at));
      normaliseAndDescribe(row, matrices[at], names[at], worker);
    }
  },
};

export const storingCalls = {
  /** The whole diagonal is stored, so that no row is empty. */
  sumWithDiagonal({ matrices, weights }: Sum): CsrMatrix {
    return weightedSum([...matrices, identityCsr(matrices[0].rows)], [...weights, 0]);
  },
};

export async function uploadCsr(stream: Stream, source: CsrMatrix): Promise<Addressed<CsrMatrix>> {
  const { rows, columns, rowPointers, columnIndices, values } = source;
  return {
    rows,
    columns,
    rowPointers: await stream.upload(rowPointers, "index"),
    columnIndices: await stream.upload(columnIndices, "index"),
    values: await stream.upload(values, "double"),
  };
}

export async function storeMatrices(
  stream: Stream,
  sources: readonly CsrMatrix[],
  names: readonly string[],
): Promise<StoredMatrix[]> {
  const matrices: Addressed<CsrMatrix>[] = [];
  for (const source of sources) matrices.push(await uploadCsr(stream, source));
  return describeMatrices(stream, matrices, names);
}

/** Takes over matrices that are in shared memory already. */
export async function describeMatrices(
  stream: Stream,
  matrices: readonly Addressed<CsrMatrix>[],
  names: readonly string[],
): Promise<StoredMatrix[]> {
  using table = Block.allocate(stream, matrices.length, FACT_NAMES.length);
  const work = { flops: 0, elements: 40 * matrices.reduce((sum, { values }) => sum + values.length, 0) };
  const pieces = Math.min(matrices.length, piecesFor(work));
  stream.add(storingTasks.inspect, { matrices, names, facts: table }, planFor("setup", work, pieces));
  const numbers = await table.read();
  return matrices.map((csr, row) => {
    const facts = Object.fromEntries(
      FACT_NAMES.map((name, at) => [name, numbers[row * FACT_NAMES.length + at]]),
    ) as MatrixFacts;
    return {
      ...facts,
      csr: { ...csr, columnIndices: csr.columnIndices.first(facts.entries), values: csr.values.first(facts.entries) },
      [Symbol.dispose]: () => {
        for (const list of [csr.rowPointers, csr.columnIndices, csr.values]) list[Symbol.dispose]();
      },
    };
  });
}

/** Stores each weighted sum, with its whole diagonal. */
export async function storeSums(
  stream: Stream,
  sums: readonly Addressed<Sum>[],
  names: string[],
): Promise<StoredMatrix[]> {
  return storeMatrices(stream, await stream.callEach(storingCalls.sumWithDiagonal, sums, "setup"), names);
}
