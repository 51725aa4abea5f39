import { DEFAULT_SIZE, isBenchmarkName } from "../problems/names.js";
import { resolveSize } from "../problems/size.js";
import { validateOptions } from "../solver/options.js";
import type { Problem } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import type { Cell, Settings } from "./axes.js";
import { describeCell } from "./grouping.js";

/** Undefined for a path. */
export function defaultSize(problem: string): Settings | undefined {
  return isBenchmarkName(problem) ? DEFAULT_SIZE : undefined;
}

export function cellOptions(
  cell: Cell,
): Omit<Settings, "measure" | "problem" | "equation" | "level" | "variables" | "degree"> {
  const { measure, problem, equation, level, variables, degree, repeat, ...options } = cell;
  return options;
}

export async function cellProblem({ problem, equation, level, variables, degree }: Cell): Promise<Problem> {
  if (!isBenchmarkName(problem)) return (await import("../formats/index.js")).readProblem(problem, { equation });
  return (await import("../problems/benchmarks.js")).benchmarkProblem(problem, { level, variables, degree });
}

/** Refuses what no machine could run; the one that plans a study need not be the one that runs it. */
export function checkCell(cell: Cell): void {
  try {
    validateOptions(cellOptions(cell));
    if (isBenchmarkName(cell.problem)) resolveSize(cell, Number.POSITIVE_INFINITY);
  } catch (error) {
    if (error instanceof InputError) error.message += ` (in the run ${describeCell(cell)})`;
    throw error;
  }
}
