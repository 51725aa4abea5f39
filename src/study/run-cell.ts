import { exactResidual, solve } from "../solver/solve.js";
import { startMeasure } from "./accuracy.js";
import type { Cell } from "./axes.js";
import { cellOptions, cellProblem } from "./cell-problem.js";
import { peakMemoryBytes } from "./machine.js";
import type { Finished } from "./row.js";

export interface Job {
  readonly cell: Cell;
  readonly exactResidual: boolean;
}

export async function runCell(job: Job): Promise<Finished> {
  const { cell } = job;
  const problem = await cellProblem(cell);
  const measure = cell.measure && (await startMeasure(cell.measure, problem));
  const result = await solve(problem, { ...cellOptions(cell), onProgress: measure?.onProgress });
  // Read now, so that what follows counts towards neither time nor memory.
  const peak = peakMemoryBytes();
  const pool = { threads: cell.threads, backend: cell.backend };
  return {
    status: "ok",
    method: result.method,
    preconditioner: result.preconditioner,
    backend: result.backend,
    threads: result.threads,
    seed: result.seed,
    rank: result.rank,
    converged: result.converged,
    stopReason: result.stopReason,
    relativeResidual: result.relativeResidual,
    exactResidual: job.exactResidual ? await exactResidual(problem, result, pool) : null,
    innerIterations: result.innerIterations,
    seconds: result.seconds,
    peakMemoryBytes: peak,
    ...measure?.finish(result),
  };
}
