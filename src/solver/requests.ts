// What can be asked of an engine.
import { prepareEquation, scaleEquation } from "../equation/equation.js";
import { Pairs } from "../equation/pairs.js";
import { exactResidualNorm } from "../equation/residual.js";
import type { Engine } from "./engine.js";
import { Job } from "./job.js";
import { memoryNeeded, requireBudget } from "./memory.js";
import { DEFAULTS } from "./options.js";
import { type CheckedProblem, copyFactors, equationInput } from "./problem.js";
import { importFactors } from "./transfer.js";
import type { Factors, ProblemDescription, SolveOptions, SolveResult } from "./types.js";

/** The clock starts at `began` if that is given, and else when the solve leaves the queue. */
export function requestSolve(
  engine: Engine,
  problem: CheckedProblem,
  options: SolveOptions,
  began?: number,
): Promise<SolveResult> {
  const { threads, backend } = engine;
  return engine.submit(requireBudget(problem, options.memoryBudget), options, (stream) =>
    new Job(problem, options, { stream, threads, backend, began: began ?? performance.now() }).run(),
  );
}

export function requestResidual(engine: Engine, problem: CheckedProblem, factors: Factors): Promise<number> {
  return engine.submit(requireBudget(problem, undefined), {}, async (stream) => {
    const copies = await copyFactors(factors, problem, "");
    const pairs = new Pairs(await scaleEquation(stream, await equationInput(problem)));
    await importFactors(pairs, copies);
    const norm = await exactResidualNorm(pairs);
    return norm === 0 ? 0 : norm / pairs.equation.rhs.norm;
  });
}

export function requestDescription(engine: Engine, problem: CheckedProblem): Promise<ProblemDescription> {
  return engine.submit(requireBudget(problem, undefined), {}, async (stream) => {
    const equation = await prepareEquation(stream, await equationInput(problem), { ...DEFAULTS, precision: "double" });
    return {
      rows: problem.rows,
      columns: problem.columns,
      terms: problem.K.length,
      rightHandSideColumns: problem.rhsColumns,
      entries: problem.entries,
      symmetric: equation.symmetric,
      preconditioner: equation.preconditionerName,
      memoryBytes: memoryNeeded(problem, equation.factorEntries),
    };
  });
}
