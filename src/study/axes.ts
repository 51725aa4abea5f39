import { BACKENDS, METHODS, PRECISIONS, PRECONDITIONERS, SPARSE_SOLVERS, UPDATE_SIDES } from "../solver/types.js";
import { InputError } from "../support/errors.js";

export const MEASURES = ["angles", "energy-error"] as const;

/** What a study can vary, slowest first. The order fixes each run's index, so it is part of the results format. */
export const AXES = {
  measure: { values: MEASURES, help: "also compare with a full-matrix solve (small problems)" },
  problem: { values: "text", help: "built-in problems or paths" },
  equation: { values: "text", help: "the equation of problems in files, as text; repeat the flag for several" },
  level: { values: "number", help: "grid levels of built-in problems" },
  variables: { values: "number", help: "random variables of built-in problems" },
  degree: { values: "number", help: "polynomial degrees of built-in problems" },
  tol: { values: "number", help: "relative residuals to stop at" },
  epsilon: { values: "number", help: "tolerances of the paper's CheckConvergence" },
  method: { values: METHODS, help: "methods" },
  maxRank: { values: "number", help: "largest ranks" },
  alternations: { values: "number", help: "the paper's k_max" },
  updateEvery: { values: "number", help: "the paper's n_update" },
  tau: { values: "number", help: "cosines above which a pair is solved again" },
  basisTol: { values: "number", help: "tolerances of rank-one solves" },
  coupledTol: { values: "number", help: "tolerances of coupled solves" },
  updateSide: { values: UPDATE_SIDES, help: "factors that PGD-update solves for" },
  preconditioner: { values: ["auto", ...PRECONDITIONERS], help: "preconditioners" },
  sparseSolver: { values: ["auto", ...SPARSE_SOLVERS], help: "solvers for the leading term" },
  precision: { values: PRECISIONS, help: "precisions of the inner solves" },
  timeLimit: { values: "number", help: "seconds allowed to one run" },
  memoryBudget: { values: "number", help: "megabytes allowed to one run" },
  backend: { values: BACKENDS, help: "kernels" },
  threads: { values: "number", help: "thread counts" },
  seed: { values: "number", help: "seeds" },
} as const;

export type Axis = keyof typeof AXES;
export const AXIS_NAMES = Object.keys(AXES) as readonly Axis[];
export const SIZE_AXES: readonly Axis[] = ["level", "variables", "degree"];

type ValueOf<Values> = Values extends readonly (infer Choice)[] ? Choice : Values extends "text" ? string : number;
export type Settings = { readonly [Name in Axis]?: ValueOf<(typeof AXES)[Name]["values"]> };

/** One run. An axis that is left out takes the solver's default. */
export type Cell = Settings & { readonly problem: string; readonly repeat: number };

/** Stands for every combination of its lists. */
export type Grid = { readonly [Name in Axis]?: readonly NonNullable<Settings[Name]>[] };

/** Checks the kind of each value; ranges are the solver's to check. `source` names the flag or key. */
export function checkedValues(axis: Axis, given: readonly unknown[], source: string): readonly unknown[] {
  const { values } = AXES[axis];
  if (given.length === 0) throw new InputError(`${source} has no values`);
  for (const value of given) {
    const refuse = (expected: string): never => {
      throw new InputError(`${source} takes ${expected}, not ${JSON.stringify(value)}`);
    };
    if (values === "number") {
      if (!Number.isFinite(value)) refuse("numbers");
    } else if (values === "text") {
      if (typeof value !== "string" || value === "") refuse("names");
    } else if (!(values as readonly unknown[]).includes(value)) refuse(values.join(", "));
  }
  return given;
}
