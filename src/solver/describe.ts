import { checkProblem } from "./problem.js";
import { requestDescription } from "./requests.js";
import { withOwnEngine } from "./solve.js";
import type { Problem, ProblemDescription } from "./types.js";

/** Validates and analyses a problem as a solve would, and stops before the first step. */
export async function describeProblem(problem: Problem): Promise<ProblemDescription> {
  const checked = checkProblem(problem);
  return withOwnEngine(checked, {}, (engine) => requestDescription(engine, checked));
}
