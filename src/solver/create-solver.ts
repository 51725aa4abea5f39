/// <reference lib="esnext.disposable" preserve="true" />
import { Engine } from "./engine.js";
import { validateOptions, validateSolverOptions } from "./options.js";
import { checkProblem } from "./problem.js";
import { requestResidual, requestSolve } from "./requests.js";
import type { Backend, Factors, Problem, SolveOptions, SolveResult, SolverOptions } from "./types.js";

/** One pool of worker threads, which concurrent solves take turns on. */
export interface Solver extends AsyncDisposable {
  readonly threads: number;
  readonly backend: Backend;
  solve(problem: Problem, options?: SolveOptions): Promise<SolveResult>;
  exactResidual(problem: Problem, factors: Factors): Promise<number>;
  /** Refuses new work, waits for what has been accepted, and ends the threads. */
  close(): Promise<void>;
}

/** @internal */
export function solverOn(engine: Engine): Solver {
  return {
    threads: engine.threads,
    backend: engine.backend,
    solve: async (problem, options = {}) => {
      validateOptions(options, false);
      return requestSolve(engine, checkProblem(problem), { ...options });
    },
    exactResidual: async (problem, factors) => requestResidual(engine, checkProblem(problem), factors),
    close: () => engine.close(),
    [Symbol.asyncDispose]: () => engine.close(),
  };
}

export function createSolver(options: SolverOptions = {}): Solver {
  validateSolverOptions(options);
  return solverOn(new Engine(options));
}
