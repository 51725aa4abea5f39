// For tests of the low-rank path on problems small enough for the dense one.
import * as library from "../../src/index.js";

export const solve: typeof library.solve = (problem, options) => library.solve(problem, { dense: "never", ...options });

export const createSolver: typeof library.createSolver = (poolOptions) => {
  const solver = library.createSolver(poolOptions);
  return { ...solver, solve: (problem, options) => solver.solve(problem, { dense: "never", ...options }) };
};
