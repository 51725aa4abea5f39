import test from "ava";
import { benchmarkProblem, truncate } from "../../src/index.js";
import { toDenseMatrix } from "../../src/linalg/dense-matrix.js";
import { METHODS } from "../../src/solver/types.js";
import { denseProduct, denseResidual } from "../support/direct.js";
import { lyapunovLike, relativeDifference, sameBits, scaled, scaledDense } from "../support/equations.js";
import { createSolver, solve } from "../support/low-rank.js";

const solver = createSolver({ threads: 2 });
test.after.always(() => solver.close());

const stochastic = benchmarkProblem("exp1", { level: 4, variables: 5, degree: 3 });
const medium = { level: 5, variables: 14, degree: 3 };
const EXPECTED = [
  [stochastic, "mean-based"],
  [benchmarkProblem("fast-decay", { level: 4, variables: 1, degree: 8 }), "mean-based"],
  [benchmarkProblem("convection-diffusion", { level: 4, variables: 5, degree: 3 }), "mean-based"],
  [lyapunovLike(200), "shifted"],
  [lyapunovLike(200, 0.2), "shifted"],
];

const REWRITINGS = {
  "the order of the terms": ({ K, G, f, g }) => ({ K: K.toReversed(), G: G.toReversed(), f, g }),
  "how each term's scale is shared": ({ K, G, f, g }) => {
    const share = (at) => (-37) ** (3 * at - 4);
    return {
      K: K.map((matrix, at) => scaled(matrix, share(at))),
      G: G.map((matrix, at) => scaled(matrix, 1 / share(at))),
      f,
      g,
    };
  },
  "the overall sign": ({ K, G, f, g }) => ({
    K: K.map((matrix) => scaled(matrix, -1)),
    G,
    f: scaledDense(toDenseMatrix(f, "f"), -1),
    g,
  }),
};

for (const [what, rewrite] of Object.entries(REWRITINGS)) {
  test.serial(`the preconditioner and the work do not depend on ${what}`, async (t) => {
    for (const [problem, preconditioner] of EXPECTED) {
      const [plain, rewritten] = [await solver.solve(problem), await solver.solve(rewrite(problem))];
      t.like(plain, { converged: true, preconditioner });
      t.like(rewritten, { converged: true, preconditioner });
      t.true(
        Math.abs(rewritten.rank - plain.rank) <= 1 && rewritten.innerIterations <= 1.2 * plain.innerIterations + 2,
      );
      t.true(denseResidual(problem, rewritten) <= 1e-6);
    }
  });
}

test.serial("scaling by 1e100 or 1e-100 scales the answer and does nothing else", async (t) => {
  for (const [problem, options] of [
    [stochastic, {}],
    [stochastic, { epsilon: 1e-7 }],
    [lyapunovLike(100), {}],
  ]) {
    const plain = await solver.solve(problem, options);
    for (const factor of [1e100, 1e-100]) {
      const [K, G] = [problem.K, problem.G].map((list) => list.map((matrix) => scaled(matrix, factor)));
      const [f, g] = [problem.f, problem.g].map((vector) => scaledDense(toDenseMatrix(vector, "f"), factor));
      for (const [changes, power] of [
        [{ K }, -1],
        [{ K, G }, -2],
        [{ f }, 1],
        [{ f, g }, 2],
        [{ K, G, f, g }, 0],
      ]) {
        const result = await solver.solve({ ...problem, ...changes }, options);
        t.like(result, { converged: true, rank: plain.rank, preconditioner: plain.preconditioner });
        t.true(relativeDifference(scaledDense(denseProduct(result), factor ** -power), denseProduct(plain)) < 1e-8);
      }
    }
  }
});

test.serial("1, 2 and 5 threads give the same bits", async (t) => {
  const problem = benchmarkProblem("exp1", medium);
  const cases = [
    ...METHODS.map((method) => [problem, { method, maxRank: method === "block" ? 80 : 12 }]),
    [benchmarkProblem("convection-diffusion", medium), { tol: 1e-3 }],
    [lyapunovLike(3000), {}],
  ];
  await using one = createSolver({ threads: 1 });
  await using five = createSolver({ threads: 5 });
  for (const [equation, options] of cases) {
    const expected = await one.solve(equation, options);
    for (const other of [solver, five])
      t.true(sameBits(await other.solve(equation, options), expected), JSON.stringify(options));
  }
});

test.serial("more than one worker does the work", async (t) => {
  const { profile, seconds } = await solve(benchmarkProblem("exp1", medium), { threads: 2, profile: true });
  t.is(profile.piecesByWorker.length, 2);
  t.true(profile.piecesByWorker.every((pieces) => pieces > 10));
  t.true(Math.abs(profile.phases.reduce((sum, phase) => sum + phase.seconds, 0) / seconds.solve - 1) < 0.01);
});

test.serial("the seed alone decides the bits", async (t) => {
  const [first, again, other] = await Promise.all([5, 5, 6].map((seed) => solver.solve(stochastic, { seed })));
  t.true(sameBits(first, again));
  t.false(sameBits(first, other));
});

test.serial("mixed precision and the portable kernels reach the same rank as double precision", async (t) => {
  const problem = benchmarkProblem("exp1", medium);
  for (const options of [{ tol: 1e-4 }, { epsilon: 1e-6 }]) {
    const double = await solver.solve(problem, { ...options, precision: "double" });
    for (const result of [
      await solver.solve(problem, options),
      await solve(problem, { ...options, backend: "portable" }),
    ]) {
      t.false(sameBits(result, double));
      t.true(result.converged && Math.abs(result.rank - double.rank) <= 2);
    }
  }
});

test.serial(
  "where a lucky step ends the solve at any rank from 36 to 66, the precision changes little on average",
  async (t) => {
    const problem = benchmarkProblem("exp1", medium);
    const totals = { mixed: 0, double: 0 };
    for (let seed = 0; seed < 12; seed++) {
      for (const precision of Object.keys(totals))
        totals[precision] += (await solver.solve(problem, { epsilon: 1e-5, seed, precision })).rank;
    }
    t.true(Math.abs(totals.mixed - totals.double) <= 2 * 12, JSON.stringify(totals));
  },
);

test.serial("the result is trimmed to about the rank that the SVD needs", async (t) => {
  for (const [problem] of EXPECTED) {
    const [result, accurate] = [await solver.solve(problem), await solver.solve(problem, { tol: 1e-9 })];
    t.true(denseResidual(problem, truncate(accurate, { rank: result.rank - 2 })) > 1e-6);
  }
});

test.serial("the rank of PGD/GS hardly depends on basisTol, even at a far smaller epsilon", async (t) => {
  const problem = benchmarkProblem("exp1", { level: 4, variables: 6, degree: 4 });
  const options = { method: "pgd-gs", epsilon: 1e-9 };
  const [usual, tight] = [
    await solver.solve(problem, options),
    await solver.solve(problem, { ...options, basisTol: 1e-11 }),
  ];
  t.true(usual.converged && tight.converged && usual.rank <= 1.2 * tight.rank, `${usual.rank} and ${tight.rank}`);
});

test.serial("pairs that change stay in step with their single-precision copy", async (t) => {
  for (const name of ["exp1", "convection-diffusion"]) {
    const problem = benchmarkProblem(name, medium);
    for (const method of ["pgd-gs", "r-stage-p", "pgd-update"]) {
      const options = { method, tol: 3e-4, updateEvery: 3 };
      const [mixed, double] = [
        await solver.solve(problem, options),
        await solver.solve(problem, { ...options, precision: "double" }),
      ];
      t.false(sameBits(mixed, double));
      t.true(mixed.converged && mixed.rank <= double.rank + 6, `${method}: ${mixed.rank} and ${double.rank}`);
      t.true((await solver.exactResidual(problem, mixed)) <= options.tol);
    }
  }
});
