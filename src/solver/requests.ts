// What can be asked of an engine.
import { Workspace } from "../blocks/workspace.js";
import { Pairs } from "../lowrank/pairs.js";
import { scaleEquation } from "../operator/equation.js";
import { exactResidualNorm } from "../operator/residual.js";
import { prepareEquation } from "../preconditioners/choose.js";
import { sparseSolverOf } from "../sparse/choose-inverse.js";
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
    const pairs = new Pairs(await scaleEquation(new Workspace(stream, DEFAULTS.seed), await equationInput(problem)));
    await importFactors(pairs, copies);
    const norm = await exactResidualNorm(pairs.equation, pairs.range(0, pairs.rank));
    return norm === 0 ? 0 : norm / pairs.equation.rhs.norm;
  });
}

export function requestDescription(engine: Engine, problem: CheckedProblem): Promise<ProblemDescription> {
  return engine.submit(requireBudget(problem, undefined), {}, async (stream) => {
    const equation = await prepareEquation(new Workspace(stream, DEFAULTS.seed), await equationInput(problem), {
      ...DEFAULTS,
      precision: "double",
    });
    const { left, right } = equation.leading.inverses;
    return {
      rows: problem.rows,
      columns: problem.columns,
      terms: problem.K.length,
      rightHandSideColumns: problem.rhsColumns,
      entries: problem.entries,
      symmetric: equation.symmetric,
      preconditioner: equation.preconditioner.name,
      sparseSolver: sparseSolverOf([left, right]),
      memoryBytes: memoryNeeded(problem, left.entries + right.entries),
    };
  });
}
