// Runs a dense solve on this thread or on one worker.
import { type Kernels, TRANSPOSE_A } from "../kernels/kernels.js";
import { columnRange, rowRange } from "../kernels/matrix.js";
import type { Loops } from "../kernels/preparation.js";
import { inRuns } from "../kernels/spans.js";
import type { CsrMatrix } from "../linalg/csr.js";
import type { Addressed, List } from "../runtime/addresses.js";
import type { Stream } from "../runtime/stream.js";
import type { WorkerContext } from "../runtime/task.js";
import { uploadCsr } from "../sparse/stored-matrix.js";
import { type DenseProblem, type DenseSolution, type Rows, solveDense } from "./solve.js";

/** A product is broken up, so that no part takes more than about a tenth of a second. */
const MULTIPLICATIONS_AT_ONCE = 2 ** 31;

/** Every long loop of the dense path multiplies, so that is where it is stopped. */
function haltable(kernels: Kernels, halt: Int32Array): Kernels {
  const check = (): void => {
    if (Atomics.load(halt, 0)) throw new Error("The dense solve was stopped");
  };
  return {
    ...kernels,
    sparseMultiply(out, terms, x) {
      check();
      kernels.sparseMultiply(out, terms, x);
    },
    multiply(c, a, b, alpha, flags) {
      const most = Math.ceil(MULTIPLICATIONS_AT_ONCE / (b.rows * b.columns + 1));
      check();
      if (c.rows <= most) return kernels.multiply(c, a, b, alpha, flags);
      inRuns({ from: 0, to: c.rows }, most, (from, to) => {
        check();
        const rows = flags & TRANSPOSE_A ? columnRange(a, from, to) : rowRange(a, from, to);
        kernels.multiply(rowRange(c, from, to), rows, b, alpha, flags);
      });
    },
  };
}

export const denseCalls = {
  solveWhole({ problem, halt }: { problem: DenseProblem; halt: Int32Array }, worker: WorkerContext): DenseSolution {
    return solveDense(problem, { kernels: haltable(worker.kernels, halt), preparation: worker.preparation });
  },
};

/** Leaves the matrices of `problem` as they are, but not its right-hand side. */
export function solveHere(stream: Stream, problem: DenseProblem, loops: Loops): DenseSolution {
  const copy = ({ rows, columns, rowPointers, columnIndices, values }: CsrMatrix): CsrMatrix => ({
    rows,
    columns,
    rowPointers: Int32Array.from(rowPointers),
    columnIndices: Int32Array.from(columnIndices),
    values: Float64Array.from(values),
  });
  stream.throwIfStopped();
  const began = performance.now();
  const solution = solveDense({ ...problem, K: problem.K.map(copy), G: problem.G.map(copy) }, loops);
  const seconds = (performance.now() - began) / 1000;
  stream.timings.add("dense", 1, seconds, seconds, 0);
  return solution;
}

/** The shared copies last until the stream is closed, as a stopped worker may still be reading them. */
export async function solveOnWorker(stream: Stream, problem: DenseProblem): Promise<DenseSolution> {
  const matrices = async (list: readonly CsrMatrix[]): Promise<Addressed<CsrMatrix>[]> => {
    const uploaded = [];
    for (const matrix of list) uploaded.push(await uploadCsr(stream, matrix));
    return uploaded;
  };
  const dense = async ({ rows, columns, data }: Rows): Promise<Addressed<Rows>> => ({
    rows,
    columns,
    data: await stream.upload(data, "double"),
  });
  const list = async (values?: Float64Array): Promise<List<"double"> | undefined> =>
    values && (await stream.upload(values, "double"));
  const shared = {
    ...problem,
    K: await matrices(problem.K),
    G: await matrices(problem.G),
    f: await dense(problem.f),
    g: await dense(problem.g),
    weights: { left: await list(problem.weights.left), right: await list(problem.weights.right) },
  };
  await stream.flush();
  return (await stream.callEach(denseCalls.solveWhole, [{ problem: shared, halt: stream.stopFlag }], "dense"))[0];
}
