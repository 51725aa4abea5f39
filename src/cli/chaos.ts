import type { BasisAndMesh } from "../problems/types.js";
import type { Problem, SolveResult } from "../solver/types.js";
import type { DegreeError } from "../statistics/degree-error.js";
import { InputError, KronsolveError } from "../support/errors.js";
import type { SolveFlags } from "./flags.js";
import { warn } from "./output.js";

const estimator = () => import("../statistics/degree-error.js");

/** Refuses `--degree-error` before the solve, if the problem does not allow it. */
export async function requireDegreeError(problem: Problem & BasisAndMesh, { degreeError }: SolveFlags): Promise<void> {
  if (degreeError) (await estimator()).requireEstimable(problem);
}

/** The estimate, if the flags ask for it. Its failure is a warning, since the solve itself stands. */
export async function estimateDegreeError(
  problem: Problem & BasisAndMesh,
  result: SolveResult,
  { degreeError, chaos, report, threads, memoryBudget }: SolveFlags,
  signal: AbortSignal,
): Promise<DegreeError | undefined> {
  const isAsked = degreeError ?? chaos !== undefined;
  const isForReport = degreeError === undefined && report !== undefined && problem.basis !== undefined;
  if (!(isAsked || isForReport)) return undefined;
  try {
    if (!result.converged) throw new InputError("The degree's error is not estimated, as the solve stopped short");
    return await (await estimator()).degreeError(problem, result, {
      threads,
      backend: result.backend,
      memoryBudget,
      signal,
    });
  } catch (error) {
    if (!(error instanceof KronsolveError)) throw error;
    if (degreeError || (isAsked && result.converged)) warn(error.message);
    return undefined;
  }
}

/** The solver can only suspect a wrong sign, but with normal variables the likelier cause is the degree. */
export function warnOfIndefiniteChaos({ basis }: BasisAndMesh, { indefinite }: SolveResult): void {
  if (!indefinite || basis?.polynomials !== "hermite") return;
  warn(
    "normal variables are unbounded, and a high degree reaches values at which K0 + ξ1 K1 + … is indefinite. " +
      "If K0 alone is definite, lower --degree or use legendre",
  );
}
