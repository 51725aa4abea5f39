import test from "ava";
import { benchmarkProblem } from "../../src/index.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { Random } from "../../src/support/random.js";
import { denseResidual } from "../support/direct.js";
import { banded, gaussian, laplacian, lyapunovLike, randomEquation } from "../support/equations.js";
import { createSolver } from "../support/low-rank.js";

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());

const small = { level: 3, variables: 4, degree: 2 };
const KINDS = {
  stochastic: () => benchmarkProblem("exp2", small),
  convection: () => benchmarkProblem("convection-diffusion", small),
  lyapunov: () => lyapunovLike(30),
  random: (seed) => randomEquation(seed, { rows: 17, columns: 23, terms: 3, rhsRank: 2, symmetric: seed % 2 === 0 }),
};

for (const [kind, make] of Object.entries(KINDS)) {
  test.serial(`over 200 seeds, a converged ${kind} problem meets its tolerance`, async (t) => {
    for (let seed = 0; seed < 200; seed++) {
      const [problem, tol] = [make(seed), 10 ** (-2 - seed / 25)];
      const result = await solver.solve(problem, { seed, tol });
      t.true(result.converged && denseResidual(problem, result) <= tol, `seed ${seed}: ${result.message}`);
    }
  });
}

// These are large enough for the residual to be estimated from probes, and the first for single precision.
const SKETCHED = {
  stochastic: benchmarkProblem("fast-decay", { level: 5, variables: 20, degree: 2 }),
  lyapunov: lyapunovLike(400),
};

for (const [kind, problem] of Object.entries(SKETCHED)) {
  test.serial(`over 200 seeds, a sketched ${kind} residual is no underestimate`, async (t) => {
    for (let seed = 0; seed < 200; seed++) {
      const tol = 10 ** (-2 - seed / 50);
      const result = await solver.solve(problem, { seed, tol });
      const exact = await solver.exactResidual(problem, result);
      t.true(result.converged && exact <= tol, `seed ${seed}: ${exact} against ${tol}`);
      t.true(Math.abs(Math.log(result.relativeResidual / exact)) < Math.log(2));
    }
  });
}

test.serial("single precision does not limit the accuracy", async (t) => {
  const result = await solver.solve(SKETCHED.stochastic, { tol: 1e-11 });
  t.true(result.converged);
  t.true(denseResidual(SKETCHED.stochastic, result) <= 1e-11);
});

for (const method of ["block", "r-stage-p"]) {
  test.serial(`${method} ends a tolerance below rounding error with good factors`, async (t) => {
    for (const [problem, reachable] of [
      [lyapunovLike(400), 1e-9],
      [benchmarkProblem("exp1", small), 1e-13],
    ]) {
      const result = await solver.solve(problem, { method, tol: 1e-17 });
      t.like(result, { converged: false, stopReason: "rounding" });
      t.true(result.rank <= 125, `rank ${result.rank}`);
      t.true(denseResidual(problem, result) < reachable);
    }
  });

  test.serial(`${method} names a singular operator`, async (t) => {
    const size = 400;
    const neumann = banded(size, { "-1": -1, 0: (row) => (row === 0 || row === size - 1 ? 1 : 2), 1: -1 });
    const drifting = banded(size, { "-1": -1.5, 0: (row) => (row === 0 ? 0.5 : row === size - 1 ? 1.5 : 2), 1: -0.5 });
    const [I, zero] = [identityCsr(size), banded(size, { 0: 0 })];
    const rhs = { f: new Float64Array(size).map((_, at) => 1 + Math.sin(at)), g: new Float64Array(size).fill(1) };
    const operators = [
      { K: [neumann], G: [laplacian(size)] },
      { K: [neumann, I], G: [I, neumann] },
      { K: [drifting, I], G: [I, drifting] },
      { K: [I, banded(size, { 0: -1 })], G: [I, I] },
      { K: [zero], G: [I] },
    ];
    for (const [at, operator] of operators.entries()) {
      const result = await solver.solve({ ...operator, ...rhs }, { method });
      t.like(result, { converged: false, stopReason: "singular" }, `operator ${at}`);
      t.true(
        result.history.every(({ rank }) => rank < 130),
        `operator ${at}`,
      );
      t.true(result.relativeResidual <= 1 && result.V.data.every(Number.isFinite));
    }
  });

  test.serial(`${method} keeps its best factors at the rank limit`, async (t) => {
    const problem = benchmarkProblem("exp2", small);
    const result = await solver.solve(problem, { method, maxRank: 5 });
    t.like(result, { converged: false, stopReason: "max-rank", rank: 5 });
    t.true(result.relativeResidual < 0.05);
    t.true(Math.abs(denseResidual(problem, result) / result.relativeResidual - 1) < 1e-9);
  });
}

test.serial("a solution that is not of low rank is given up early", async (t) => {
  const [size, random] = [1200, new Random(3)];
  const I = identityCsr(size);
  const result = await solver.solve({
    K: [I],
    G: [I],
    f: gaussian(random, size, 1100),
    g: gaussian(random, size, 1100),
  });
  t.like(result, { converged: false, stopReason: "not-low-rank" });
  t.true(result.rank < 300 && result.relativeResidual < 0.9);
});

test.serial("a right-hand side of high rank is not mistaken for that", async (t) => {
  const [size, random] = [1200, new Random(3)];
  const I = identityCsr(size);
  const result = await solver.solve({ K: [I], G: [I], f: gaussian(random, size, 300), g: gaussian(random, size, 300) });
  t.like(result, { converged: true, rank: 300 });
});
