import test from "ava";
import fc from "fast-check";
import { benchmarkProblem, csrFromDense } from "../../src/index.js";
import { METHODS } from "../../src/solver/types.js";
import { denseProduct, denseResidual, directSolve } from "../support/direct.js";
import { lyapunovLike, randomEquation, relativeDifference } from "../support/equations.js";
import { createSolver } from "../support/low-rank.js";

const solver = createSolver({ threads: 1 });
const portable = createSolver({ threads: 1, backend: "portable" });
test.after.always(() => Promise.all([solver.close(), portable.close()]));

const size = fc.integer({ min: 1, max: 14 });
const shapes = fc.record({
  rows: size,
  columns: size,
  terms: fc.integer({ min: 1, max: 6 }),
  rhsRank: fc.integer({ min: 0, max: 3 }),
});

async function matchesDirectSolve(t, problem, options, on = solver) {
  const result = await on.solve(problem, options);
  t.true(result.converged, result.message);
  t.true(result.rank <= Math.min(problem.K[0].rows, problem.G[0].rows));
  t.true(relativeDifference(denseProduct(result), directSolve(problem)) < 1e-8);
  return result;
}

function forRandomEquations(symmetric, numRuns, check) {
  const property = fc.asyncProperty(
    fc.nat(),
    shapes,
    async (seed, shape) => void (await check(randomEquation(seed, { ...shape, symmetric }))),
  );
  return fc.assert(property, { seed: 2020, numRuns: Number(process.env.FUZZ_RUNS ?? numRuns), endOnFailure: true });
}

for (const symmetric of [true, false]) {
  const kind = symmetric ? "definite" : "nonsymmetric";
  for (const method of METHODS) {
    test.serial(`${method} matches a direct solve on random ${kind} equations`, (t) =>
      forRandomEquations(symmetric, 20, (problem) => matchesDirectSolve(t, problem, { method, tol: 1e-11 })),
    );
  }
  for (const preconditioner of ["mean-based", "shifted"]) {
    test.serial(`the ${preconditioner} preconditioner can be forced on random ${kind} equations`, (t) =>
      forRandomEquations(symmetric, 20, async (problem) => {
        t.is((await matchesDirectSolve(t, problem, { preconditioner, tol: 1e-11 })).preconditioner, preconditioner);
      }),
    );
  }
  test.serial(`the paper's stopping rule gives the direct solution of random ${kind} equations`, (t) =>
    forRandomEquations(symmetric, 20, async (problem) => {
      t.like(await matchesDirectSolve(t, problem, { epsilon: 1e-12 }), { method: "r-stage-p", stopReason: "epsilon" });
    }),
  );
  test.serial(`the portable kernels solve random ${kind} equations`, (t) =>
    forRandomEquations(symmetric, 15, async (problem) => {
      t.is((await matchesDirectSolve(t, problem, { tol: 1e-11 }, portable)).backend, "portable");
    }),
  );
}

test.serial("symmetry is detected, not declared", async (t) => {
  const size = { level: 3, variables: 2, degree: 2 };
  t.true((await matchesDirectSolve(t, benchmarkProblem("exp2", size), { tol: 1e-11 })).symmetric);
  t.false((await matchesDirectSolve(t, benchmarkProblem("convection-diffusion", size), { tol: 1e-11 })).symmetric);
  t.false((await matchesDirectSolve(t, lyapunovLike(20, 0.4), { tol: 1e-11 })).symmetric);
});

test.serial("matrices with a zero diagonal are factored with pivoting", async (t) => {
  const cycle = csrFromDense([
    [0, 2, 0],
    [0, 0, 3],
    [4, 0, 0],
  ]);
  const swap = csrFromDense([
    [0, 1],
    [5, 0],
  ]);
  for (const method of METHODS)
    await matchesDirectSolve(t, { K: [cycle], G: [swap], f: [1, 2, 3], g: [1, -1] }, { method, tol: 1e-11 });
});

test.serial("a definite operator is solved when none of its terms is invertible", async (t) => {
  const diagonal = (...values) =>
    csrFromDense(values.map((value, row) => values.map((_, column) => (row === column ? value : 0))));
  const K = [diagonal(1, 0, 2), diagonal(0, 3, 0)];
  const G = [
    csrFromDense([
      [2, 1],
      [1, 2],
    ]),
    diagonal(1, 7),
  ];
  for (const method of METHODS) await matchesDirectSolve(t, { K, G, f: [1, 2, 3], g: [1, -1] }, { method, tol: 1e-11 });
});

test.serial("zero terms, unsorted rows and duplicate entries change nothing", async (t) => {
  const messy = {
    rows: 2,
    columns: 2,
    rowPointers: [0, 3, 5],
    columnIndices: [1, 0, 0, 1, 0],
    values: [1, 1, 2, 4, 1],
  };
  const zero = csrFromDense([
    [0, 0],
    [0, 0],
  ]);
  const result = await solver.solve({ K: [zero, messy], G: [messy, messy], f: [1, 2], g: [3, 4] }, { tol: 1e-12 });
  const clean = csrFromDense([
    [3, 1],
    [1, 4],
  ]);
  t.true(denseResidual({ K: [clean], G: [clean], f: [1, 2], g: [3, 4] }, result) < 1e-12);
});

test.serial("exactResidual agrees with the dense residual of any factors", (t) =>
  forRandomEquations(false, 25, async (problem) => {
    const factors = { V: problem.f, W: problem.g };
    const expected = problem.f.shape[1] === 0 ? 0 : denseResidual(problem, factors);
    t.true(Math.abs((await solver.exactResidual(problem, factors)) - expected) <= 1e-12 * (1 + expected));
  }),
);
