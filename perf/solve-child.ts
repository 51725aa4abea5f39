import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type * as Library from "../src/index.js";
import type { CsrMatrix, SolveResult } from "../src/index.js";
import { isBenchmarkName } from "../src/problems/names.js";
import { peakMemoryBytes } from "../src/study/machine.js";
import type { Solved, SolveRequest } from "./fresh-solve.js";

const {
  problem: name,
  level,
  variables,
  degree,
  options,
  exact,
  mayStop,
  warmFrom,
  keptPool,
  root,
}: SolveRequest = JSON.parse(process.argv[2]);
const { benchmarkProblem, createSolver, exactResidual, readProblem, solve }: typeof Library = await import(
  root ? pathToFileURL(join(root, "dist/src/index.js")).href : "../src/index.js"
);
const problem = isBenchmarkName(name) ? benchmarkProblem(name, { level, variables, degree }) : await readProblem(name);
const initial = warmFrom ? await solve(problem, { ...options, tol: warmFrom }) : undefined;

async function secondSolve({ threads, ...perSolve }: SolveRequest["options"]): Promise<SolveResult> {
  await using solver = createSolver({ threads });
  await solver.solve(problem, perSolve);
  return await solver.solve(problem, { ...perSolve, initial, profile: true });
}

const result = await (keptPool ? secondSolve(options) : solve(problem, { ...options, initial, profile: true }));
const peakMegabytes = peakMemoryBytes() / 1e6;
if (!(result.converged || mayStop) || !result.profile) throw new Error(result.message);

// Arrays that matrices share count once, and the factorisations not at all, so the bound is stricter than stated.
const arraysOf = ({ rowPointers, columnIndices, values }: CsrMatrix): ArrayBufferView[] => [
  rowPointers,
  columnIndices,
  values,
];
const matrixBytes = [...new Set([...problem.K, ...problem.G].flatMap(arraysOf))].reduce(
  (sum, { byteLength }) => sum + byteLength,
  0,
);
const solved: Solved = {
  seconds: result.seconds.solve,
  rank: result.rank,
  preconditioner: result.preconditioner,
  stopReason: result.stopReason,
  sparseSolver: result.sparseSolver,
  residual: exact ? await exactResidual(problem, result) : result.relativeResidual,
  unknowns: result.V.shape[0] * result.W.shape[0],
  peakMegabytes,
  allowedMegabytes: 200 + (3 * matrixBytes + 10 * (result.V.data.byteLength + result.W.data.byteLength)) / 1e6,
  profile: result.profile,
};
console.log(JSON.stringify(solved));
