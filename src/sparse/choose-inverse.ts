// Factor or multigrid? The choice follows from the matrix and the memory budget alone, never from a clock.
import type { CsrMatrix } from "../linalg/csr.js";
import type { Stream } from "../runtime/stream.js";
import type { WorkerContext } from "../runtime/task.js";
import type { FillEstimate } from "./dissection.js";
import { MatrixFamily, type ScaledMatrix } from "./matrix-family.js";
import { type MeshShape, shapeOf } from "./mesh-shape.js";
import { Multigrid } from "./multigrid/cycle.js";
import { buildMultigrid } from "./multigrid/hierarchy.js";
import { predictFactor } from "./ordering.js";
import type { SparseInverse } from "./sparse-inverse.js";
import type { StoredMatrix } from "./stored-matrix.js";
import { TriangularFactors } from "./triangular-factors.js";

export type SparseSolver = "direct" | "multigrid";

/** Below this many rows, a factor is cheap whatever the mesh. */
const MIN_ROWS = 8000;
/** The flops of a factorisation, for each entry of the matrix, at which good cycles solve an equation as quickly. */
const BREAK_EVEN_FLOPS = 2000;
/** Cycles that leave at most this share of an error are good. Those that leave more than the second are of no use. */
const GOOD_RATE = 0.6;
const USELESS_RATE = 0.98;
/** Of a factor, with its fronts and its copy in single precision. It may take half of the memory that is left. */
const BYTES_PER_ENTRY = 16;
/** No plane mesh's factor has this many entries for each of the matrix. */
const PLANE_FILL = 25;

export const choosingCalls = {
  findShape({ matrix }: { matrix: CsrMatrix }): MeshShape {
    return shapeOf(matrix);
  },

  predictCost(args: { matrix: CsrMatrix; enoughFlops: number; halt: Int32Array }, worker: WorkerContext): FillEstimate {
    return predictFactor(args.matrix, worker.preparation, args.enoughFlops, args.halt);
  },
};

/** Whether cycles of this rate are to be preferred to a factor. */
async function beatsFactor(
  stream: Stream,
  { matrix }: ScaledMatrix,
  definite: boolean,
  rate: number,
): Promise<boolean> {
  const triangles = definite ? 1 : 2;
  const maxEntries = stream.freeBytes / (2 * BYTES_PER_ENTRY * triangles);
  // Krylov steps grow with the root of the condition number, and each costs the whole operator, not just a cycle.
  const slowdown = (1 - GOOD_RATE) / (1 - Math.max(rate, GOOD_RATE));
  const enoughFlops = (BREAK_EVEN_FLOPS * slowdown ** 2 * matrix.entries) / triangles;
  const [shape] = await stream.callEach(choosingCalls.findShape, [{ matrix: matrix.csr }], "setup");
  if (shape === "plane" && PLANE_FILL * matrix.entries < maxEntries) return false;
  if (shape === "bulky" && rate <= GOOD_RATE) return true;
  const request = { matrix: matrix.csr, enoughFlops, halt: stream.stopFlag };
  const [cost] = await stream.callEach(choosingCalls.predictCost, [request], "setup");
  return cost.flops > enoughFlops || cost.entries > maxEntries;
}

/** Convection outweighs diffusion more on each level, until the sweeps diverge. Such levels are left to the factor. */
async function convergingCycles(
  stream: Stream,
  scaled: ScaledMatrix,
  definite: boolean,
): Promise<{ multigrid: Multigrid; rate: number } | undefined> {
  for (let maxDepth = Number.POSITIVE_INFINITY; maxDepth > 0; ) {
    const multigrid = await buildMultigrid(stream, scaled, definite, maxDepth);
    if (!multigrid) break;
    const rate = await multigrid.convergenceRate();
    if (rate < USELESS_RATE) return { multigrid, rate };
    multigrid[Symbol.dispose]();
    maxDepth = scaled.matrix.symmetric ? 0 : multigrid.depth - 1;
  }
  return undefined;
}

/** Undefined where the matrix is to be factored. */
async function multigridFor(
  stream: Stream,
  scaled: ScaledMatrix,
  definite: boolean,
  wanted: SparseSolver | "auto",
): Promise<SparseInverse | undefined> {
  const { diagonalSign, entries, csr } = scaled.matrix;
  const isBanded = entries <= 3 * csr.rows;
  if (wanted === "direct" || diagonalSign * scaled.scale <= 0 || isBanded) return undefined;
  const forced = wanted === "multigrid";
  if (!forced && (csr.rows < MIN_ROWS || !(await beatsFactor(stream, scaled, definite, GOOD_RATE)))) return undefined;
  const found = await convergingCycles(stream, scaled, definite);
  if (!found) return undefined;
  const { multigrid, rate } = found;
  if (forced || rate <= GOOD_RATE || (await beatsFactor(stream, scaled, definite, rate))) return multigrid;
  multigrid[Symbol.dispose]();
  return undefined;
}

/** As `MatrixFamily.invertEach`, but an inverse may be a multigrid cycle, which is fit only to precondition. */
export async function invertForPreconditioning(
  stream: Stream,
  matrices: readonly ScaledMatrix[],
  options: { definite: boolean; regularise: boolean; sparseSolver: SparseSolver | "auto" },
): Promise<{ inverses: SparseInverse[]; regularised: boolean } | undefined> {
  const cycles: (SparseInverse | undefined)[] = [];
  for (const matrix of matrices)
    cycles.push(await multigridFor(stream, matrix, options.definite, options.sparseSolver));
  const others = matrices.filter((_, at) => !cycles[at]);
  const factored = await MatrixFamily.invertEach(stream, others, options);
  if (!factored) {
    for (const cycle of cycles) cycle?.[Symbol.dispose]();
    return undefined;
  }
  return { ...factored, inverses: cycles.map((cycle) => cycle ?? (factored.inverses.shift() as SparseInverse)) };
}

export function sparseSolverOf(inverses: readonly SparseInverse[]): SparseSolver {
  return inverses.some((inverse) => inverse instanceof Multigrid) ? "multigrid" : "direct";
}

/** What the matrix's factors take. Where it has been given cycles, a rough prediction of what they would. */
export async function sizeOfFactors(
  stream: Stream,
  matrix: StoredMatrix,
  inverse: SparseInverse,
): Promise<{ entries: number; bytes: number }> {
  if (inverse instanceof TriangularFactors)
    return { entries: inverse.cost.entries, bytes: inverse.cost.bytes + inverse.cost.workingBytes };
  await stream.flush();
  const request = { matrix: (inverse as Multigrid).matrix, enoughFlops: Number.MAX_VALUE, halt: stream.stopFlag };
  const [cost] = await stream.callEach(choosingCalls.predictCost, [request], "setup");
  const entries = Math.round(cost.entries * (matrix.symmetric ? 1 : 2));
  return { entries, bytes: BYTES_PER_ENTRY * entries };
}
