// One-off calls: each starts its own pool and closes it again.
import { isTiny } from "./dense-path.js";
import { Engine } from "./engine.js";
import { validateOptions, validatePoolOptions } from "./options.js";
import { type CheckedProblem, checkProblem } from "./problem.js";
import { requestResidual, requestSolve } from "./requests.js";
import type { Factors, Problem, SolveOptions, SolveResult, SolverOptions } from "./types.js";

type PoolOptions = Pick<SolverOptions, "threads" | "backend">;

/** A worker takes longer to start than it saves on fewer rows of terms than this. */
const ROWS_PER_THREAD = 2000;

/** @internal */
export interface Shape {
  readonly terms: number;
  readonly rows: number;
  readonly columns: number;
}

/** @internal */
export function engineFor({ terms, rows, columns }: Shape, { threads, backend }: PoolOptions): Engine {
  return new Engine({ threads, backend }, Math.ceil((terms * (rows + columns)) / ROWS_PER_THREAD));
}

/** @internal */
export async function withOwnEngine<T>(
  { K, rows, columns }: CheckedProblem,
  options: PoolOptions,
  use: (engine: Engine) => Promise<T>,
  needsWorkers = true,
): Promise<T> {
  const engine = needsWorkers ? engineFor({ terms: K.length, rows, columns }, options) : new Engine(options, 0);
  try {
    return await use(engine);
  } finally {
    await engine.close();
  }
}

/** Solves `sum_i K[i] U G[i]^T = f g^T` for `U ≈ V W^T`. */
export function solve(problem: Problem, options: SolveOptions & PoolOptions = {}): Promise<SolveResult> {
  return solveOn(undefined, problem, options);
}

/** @internal On an engine that the caller has started and will close, or else on one of its own. */
export async function solveOn(
  started: Engine | undefined,
  problem: Problem,
  options: SolveOptions & PoolOptions,
): Promise<SolveResult> {
  const began = performance.now();
  validateOptions(options);
  const checked = checkProblem(problem);
  const request = (engine: Engine): Promise<SolveResult> => requestSolve(engine, checked, { ...options }, began);
  return started ? request(started) : withOwnEngine(checked, options, request, !isTiny(checked, options));
}

/** The relative residual of any factors, computed in full. It costs about as much as a solve. */
export async function exactResidual(problem: Problem, factors: Factors, options: PoolOptions = {}): Promise<number> {
  validatePoolOptions(options);
  const checked = checkProblem(problem);
  return withOwnEngine(checked, options, (engine) => requestResidual(engine, checked, factors));
}
