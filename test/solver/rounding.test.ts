import test from "ava";
import { benchmarkProblem } from "../../src/index.js";
import { denseMatrix } from "../../src/linalg/dense-matrix.js";
import { Random } from "../../src/support/random.js";
import { denseResidual } from "../support/direct.js";
import { sameBits } from "../support/equations.js";
import { createSolver } from "../support/low-rank.js";

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());

// Large enough for single precision and for a sketched residual.
const plain = benchmarkProblem("exp1", { level: 5, variables: 10, degree: 3 });

/** The same right-hand side, with two more columns that are far larger and cancel. */
function withCancellingColumns(problem) {
  const random = new Random(5);
  const widened = (column, more) => {
    const rows = Array.from(column.data ?? column, (entry) => [entry, ...more(random.uniform())]);
    return denseMatrix(rows.length, 3, Float64Array.from(rows.flat()));
  };
  return {
    ...problem,
    f: widened(problem.f, (entry) => [entry, -entry]),
    g: widened(problem.g, (entry) => [entry, entry]),
  };
}

const PROBLEMS = {
  "as it is": plain,
  "with its sides exchanged": { K: plain.G, G: plain.K, f: plain.g, g: plain.f },
  "with a right-hand side that cancels": withCancellingColumns(plain),
};

for (const [name, problem] of Object.entries(PROBLEMS)) {
  test.serial(`rounding keeps the reported residual near the true one on exp1 ${name}`, async (t) => {
    for (const method of ["block", "r-stage-p", "pgd-gs"]) {
      for (const tol of [1e-4, 1e-7]) {
        const result = await solver.solve(problem, { method, tol });
        const residual = denseResidual(problem, result);
        const figures = `${method} to ${tol}: ${result.relativeResidual} reported, ${residual} true`;
        t.true(result.converged && residual <= tol, figures);
        t.true(Math.abs(result.relativeResidual - residual) <= 0.2 * tol, figures);
        if (tol === 1e-4) t.false(sameBits(result, await solver.solve(problem, { method, tol, precision: "double" })));
      }
    }
  });
}
