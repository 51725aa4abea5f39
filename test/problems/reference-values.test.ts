import { readFileSync } from "node:fs";
import test from "ava";
import { UNIT_SQUARE } from "../../src/problems/assemble.js";
import { BENCHMARK_NAMES, benchmarkProblem } from "../../src/problems/benchmarks.js";
import { exponentialModes } from "../../src/problems/exponential-covariance.js";
import { singularValues } from "../../src/solver/factors.js";
import { solve } from "../../src/solver/solve.js";
import { meanField, varianceField } from "../../src/statistics/index.js";
import { PACKAGE_ROOT } from "../../src/support/package-info.js";
import { denseProduct, norm } from "../support/direct.js";
import { assertClose } from "./close.js";
import { fullSolve } from "./full-solve.js";

const reference = JSON.parse(readFileSync(new URL("fixtures/reference-values.json", PACKAGE_ROOT), "utf8"));

const SOLVERS = {
  "an independent solver": fullSolve,
  "solve()": (problem) => solve(problem, { tol: 1e-12 }),
};

for (const name of BENCHMARK_NAMES) {
  for (const [solverName, solver] of Object.entries(SOLVERS)) {
    test.serial(`${name} matches the reference values with ${solverName}`, async (t) => {
      const problem = benchmarkProblem(name, { level: 4, variables: 5, degree: 3 });
      const factors = await solver(problem);
      const U = denseProduct(factors);
      t.deepEqual(U.shape, [225, 56]);
      const found = {
        rhsDotSolution: problem.f.reduce((sum, value, node) => sum + value * U.get(node, 0), 0),
        frobeniusNorm: norm(U.data),
        maxMean: Math.max(...meanField(factors, problem.basis)),
        maxVariance: Math.max(...varianceField(factors, problem.basis)),
        singularValues: singularValues(factors).slice(0, 8),
      };
      for (const [kind, value] of Object.entries(found))
        assertClose(t, value, reference.problems[name][kind], 1e-8, kind);
    });
  }
}

for (const length of [2, 0.5]) {
  test(`Karhunen-Loève eigenvalues match the reference at correlation length ${length}`, (t) => {
    const eigenvalues = exponentialModes(UNIT_SQUARE, 1, [length, length], 8).map((mode) => mode.eigenvalue);
    assertClose(t, eigenvalues, reference.klEigenvalues[`c=${length}`], 1e-13);
  });
}
