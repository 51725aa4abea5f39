// One-off calls: each starts its own pool and closes it again.
import { Engine } from "./engine.js";
import { validateOptions, validatePoolOptions } from "./options.js";
import { type CheckedProblem, checkProblem } from "./problem.js";
import { requestResidual, requestSolve } from "./requests.js";
import type { Factors, Problem, SolveOptions, SolveResult, SolverOptions } from "./types.js";

type PoolOptions = Pick<SolverOptions, "threads" | "backend">;

/** A worker takes longer to start than it saves on fewer rows of terms than this. */
const ROWS_PER_THREAD = 2000;

/** @internal */
export async function withOwnEngine<T>(
  problem: CheckedProblem,
  { threads, backend }: PoolOptions,
  use: (engine: Engine) => Promise<T>,
): Promise<T> {
  const engine = new Engine(
    { threads, backend },
    Math.ceil((problem.K.length * (problem.rows + problem.columns)) / ROWS_PER_THREAD),
  );
  try {
    return await use(engine);
  } finally {
    await engine.close();
  }
}

/** Solves `sum_i K[i] U G[i]^T = f g^T` for `U ≈ V W^T`. */
export async function solve(problem: Problem, options: SolveOptions & PoolOptions = {}): Promise<SolveResult> {
  const began = performance.now();
  validateOptions(options);
  const checked = checkProblem(problem);
  return withOwnEngine(checked, options, (engine) => requestSolve(engine, checked, { ...options }, began));
}

/** The relative residual of any factors, computed in full. It costs about as much as a solve. */
export async function exactResidual(problem: Problem, factors: Factors, options: PoolOptions = {}): Promise<number> {
  validatePoolOptions(options);
  const checked = checkProblem(problem);
  return withOwnEngine(checked, options, (engine) => requestResidual(engine, checked, factors));
}
