// What can be asked of an engine.
import { Workspace } from "../blocks/workspace.js";
import { Pairs } from "../lowrank/pairs.js";
import { scaleEquation } from "../operator/equation.js";
import { exactResidualNorm } from "../operator/residual.js";
import { describeStructure } from "../operator/structure.js";
import { prepareEquation } from "../preconditioners/choose.js";
import { sizeOfFactors, sparseSolverOf } from "../sparse/choose-inverse.js";
import { condition } from "./conditioning/conditioned.js";
import type { Engine } from "./engine.js";
import { asideSolver, Job } from "./job.js";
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
  return engine.submit(requireBudget(problem, options.memoryBudget), options, (stream, turn) =>
    new Job(problem, options, { ...turn, stream, began: began ?? performance.now() }).run(),
  );
}

export function requestResidual(engine: Engine, problem: CheckedProblem, factors: Factors): Promise<number> {
  return engine.submit(requireBudget(problem, undefined), {}, async (stream, turn) => {
    const copies = await copyFactors(factors, problem, "");
    const given = await equationInput(problem);
    const conditioned = await condition(turn.pacer, given, asideSolver(turn), { rescales: false });
    // Factors with other values at the held nodes must not be let off those nodes' equations.
    const obeys = await conditioned.isObeyedBy(turn.pacer, copies);
    const pairs = new Pairs(
      await scaleEquation(new Workspace(stream, DEFAULTS.seed), obeys ? conditioned.input : given),
    );
    await importFactors(pairs, obeys ? await conditioned.fromGiven(turn.pacer, copies) : copies);
    const norm = await exactResidualNorm(pairs.equation, pairs.range(0, pairs.rank));
    return norm === 0 ? 0 : norm / pairs.equation.rhs.norm;
  });
}

export function requestDescription(engine: Engine, problem: CheckedProblem): Promise<ProblemDescription> {
  return engine.submit(requireBudget(problem, undefined), {}, async (stream, turn) => {
    const { input } = await condition(turn.pacer, await equationInput(problem), asideSolver(turn));
    const equation = await prepareEquation(new Workspace(stream, DEFAULTS.seed), input, {
      ...DEFAULTS,
      precision: "double",
    });
    const { left, right } = equation.leading.inverses;
    const { term } = equation.leading;
    const sizes = [await sizeOfFactors(stream, term.left, left), await sizeOfFactors(stream, term.right, right)];
    return {
      rows: problem.rows,
      columns: problem.columns,
      terms: problem.K.length,
      rightHandSideColumns: problem.rhsColumns,
      entries: problem.entries,
      symmetric: equation.symmetric,
      indefinite: equation.indefinite,
      structure: describeStructure(equation),
      preconditioner: equation.preconditioner.name,
      sparseSolver: sparseSolverOf([left, right]),
      sparseFactors: { entries: sizes[0].entries + sizes[1].entries, bytes: sizes[0].bytes + sizes[1].bytes },
      memoryBytes: memoryNeeded(problem, left.entries + right.entries),
    };
  });
}
