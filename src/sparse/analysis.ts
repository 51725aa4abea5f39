// The symbolic phase: all that factorisations need to know of a pattern.
import { type AssemblyTree, FRONT } from "../kernels/fronts/layout.js";
import { MEASURES, type Preparation } from "../kernels/preparation.js";
import type { CsrMatrix } from "../linalg/csr.js";
import type { Addressed } from "../runtime/addresses.js";
import type { Stream } from "../runtime/stream.js";
import type { WorkerContext } from "../runtime/task.js";
import { LIMITS } from "../support/limits.js";
import { commonPattern, withSymmetricPattern } from "./csr-sum.js";
import { fillReducingOrder } from "./ordering.js";
import { type FrontTask, scheduleFronts } from "./schedule.js";
import type { StoredMatrix } from "./stored-matrix.js";

interface Symbolic<Tree> {
  /** It has no boundaries if the factor is past the limit on entries. */
  readonly tree: Tree;
  readonly tasks: readonly FrontTask[];
  /** Of a Cholesky factor with its diagonal, not counting the zeros that fronts store. */
  readonly entries: number;
  readonly flops: number;
}

export interface Analysis extends Symbolic<Addressed<AssemblyTree>> {
  /** The whole diagonal is stored, and nothing else. */
  readonly diagonal: boolean;
  /** The room for delayed pivots that has been enough so far. */
  room: number;
}

/** Analyses a symmetric pattern with sorted rows. It takes over `order`. */
export function analyseOrdered(matrix: CsrMatrix, order: Int32Array, preparation: Preparation): Symbolic<AssemblyTree> {
  const [pointers, indices] = [matrix.rowPointers, matrix.columnIndices.subarray(0, matrix.rowPointers[matrix.rows])];
  const [cost, steps] = [new Float64Array(2), new Int32Array(matrix.rows)];
  const table = new Int32Array(FRONT.fields * matrix.rows);
  const count = preparation.findFronts(cost, { pointers, indices, order, steps, fronts: table });
  const fronts = table.slice(0, FRONT.fields * count);
  const [entries, flops] = cost;
  const last = fronts.subarray(-FRONT.fields);
  const fits = entries <= LIMITS.entries;
  const boundaries = new Int32Array(fits && count > 0 ? last[FRONT.boundary] + last[FRONT.boundaryLength] : 0);
  const tree = { pointers, indices, order, steps, fronts, boundaries };
  if (fits) preparation.listBoundaries(tree);
  return { tree, tasks: scheduleFronts(fronts), entries, flops };
}

const FIRST_ROOM = 0.03;

interface Request {
  matrices: CsrMatrix[];
  /** How many of the matrices, from the first, have an analysis already. */
  known: number;
  symmetricPatterns: boolean[];
  factorisations: number;
  halt: Int32Array;
}

/** `holder` is the matrix whose pattern was analysed, which is then left out, or -1. */
interface Found {
  holder: number;
  symbolic?: Symbolic<AssemblyTree>;
}

export const analysisCalls = {
  analysePattern(args: Request, { preparation }: WorkerContext): Found {
    const { matrices, halt } = args;
    let pattern = commonPattern(matrices, preparation);
    let holder = matrices.indexOf(pattern);
    if (holder >= 0 && holder < args.known) return { holder };
    if (!(holder >= 0 ? args.symmetricPatterns[holder] : hasSymmetricPattern(pattern, preparation)))
      [pattern, holder] = [withSymmetricPattern(pattern), -1];
    const order = fillReducingOrder(pattern, preparation, args.factorisations, halt);
    if (Atomics.load(halt, 0)) return { holder };
    const symbolic = analyseOrdered(pattern, order, preparation);
    if (holder < 0) return { holder, symbolic };
    const none = new Int32Array(0);
    return { holder, symbolic: { ...symbolic, tree: { ...symbolic.tree, pointers: none, indices: none } } };
  },
};

function hasSymmetricPattern(matrix: CsrMatrix, preparation: Preparation): boolean {
  const measures = new Float64Array(MEASURES.length);
  preparation.describe(measures, matrix, 0);
  return measures[MEASURES.indexOf("symmetricPattern")] === 1;
}

const analyses = new WeakMap<StoredMatrix, Analysis>();

/**
 * For each list of matrices, an analysis of their united pattern, which about `factorisations` will share. It lasts for
 * the solve, and serves again wherever the same matrix holds the whole pattern.
 */
export async function analyseEach(
  stream: Stream,
  lists: readonly (readonly StoredMatrix[])[],
  factorisations: number,
): Promise<Analysis[]> {
  const sorted = lists.map((list) => list.toSorted((a, b) => Number(analyses.has(b)) - Number(analyses.has(a))));
  await stream.flush();
  const requests = sorted.map((list) => ({
    matrices: list.map(({ csr }) => csr),
    known: list.filter((matrix) => analyses.has(matrix)).length,
    symmetricPatterns: list.map(({ symmetricPattern }) => symmetricPattern === 1),
    factorisations,
    halt: stream.stopFlag,
  }));
  const results: Analysis[] = [];
  for (const [at, found] of (await stream.callEach(analysisCalls.analysePattern, requests, "setup")).entries()) {
    const holder: StoredMatrix | undefined = sorted[at][found.holder];
    const analysis = found.symbolic ? await store(stream, found.symbolic, holder) : (analyses.get(holder) as Analysis);
    if (holder) analyses.set(holder, analysis);
    results.push(analysis);
  }
  return results;
}

/** Enough for a real inverse of a matrix that is its own whole diagonal, and undefined for any other. */
export async function analyseDiagonal(
  stream: Stream,
  { csr, entries, diagonalSign }: StoredMatrix,
): Promise<Analysis | undefined> {
  if (entries !== csr.rows || diagonalSign === 0) return undefined;
  const order = await stream.upload(stream.read(csr.columnIndices), "index");
  const none = order.first(0);
  const tree = {
    pointers: csr.rowPointers,
    indices: csr.columnIndices,
    order,
    steps: order,
    fronts: none,
    boundaries: none,
  };
  return { tree, tasks: [], entries, flops: entries, diagonal: true, room: FIRST_ROOM };
}

async function store(stream: Stream, symbolic: Symbolic<AssemblyTree>, holder?: StoredMatrix): Promise<Analysis> {
  const { pointers, indices, order, steps, fronts, boundaries } = symbolic.tree;
  const tree = {
    pointers: holder?.csr.rowPointers ?? (await stream.upload(pointers, "index")),
    indices: holder?.csr.columnIndices ?? (await stream.upload(indices, "index")),
    order: await stream.upload(order, "index"),
    steps: await stream.upload(steps, "index"),
    fronts: await stream.upload(fronts, "index"),
    boundaries: await stream.upload(boundaries, "index"),
  };
  const diagonal = symbolic.entries === order.length && tree.indices.length === order.length;
  return { ...symbolic, tree, diagonal, room: FIRST_ROOM };
}
