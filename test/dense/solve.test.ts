import test from "ava";
import fc from "fast-check";
import ndarray from "ndarray";
import { DenseEquation } from "../../src/dense/equation.js";
import { Operand } from "../../src/dense/operand.js";
import { createSolver, csrFromDense, entry, InputError, LimitError, solve } from "../../src/index.js";
import { identityCsr, transposeCsr } from "../../src/linalg/csr.js";
import { plain } from "../../src/linalg/plain.js";
import { Random } from "../../src/support/random.js";
import { denseProduct, denseResidual, directSolve, sparseRows } from "../support/direct.js";
import {
  banded,
  gaussian,
  laplacian,
  lyapunovLike,
  randomEquation,
  relativeDifference,
  sameBits,
  scaled,
  scaledDense,
} from "../support/equations.js";
import { fastest, portable } from "../support/loops.js";
import { fullMatrix, gramian, pushedChain, thermalChain } from "./equations.js";

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());

const ones = (size) => new Float64Array(size).fill(1);
const isTrue = (problem, result) => Math.abs(denseResidual(problem, result) - result.relativeResidual) < 1e-12;

test.serial("any number of terms, shape and scale agrees with a direct solve", async (t) => {
  const count = (max) => fc.integer({ min: 1, max });
  const shape = fc.record({
    rows: count(30),
    columns: count(12),
    terms: count(4),
    rhsRank: count(3),
    symmetric: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.nat(), shape, fc.constantFrom(1, -3e120, 1e-150), async (seed, sizes, scale) => {
    const given = randomEquation(seed, sizes);
    const problem = { ...given, K: given.K.map((matrix) => scaled(matrix, scale)) };
    const result = await solver.solve(problem, { tol: 1e-11 });
    t.like(result, { converged: true, dense: true, indefinite: false });
    t.true(isTrue(problem, result));
    t.true(relativeDifference(denseProduct(result), directSolve(problem)) < 1e-9);
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

function twoTermKinds(size) {
  const random = new Random(size);
  const [A, B, E] = [-2, -3, 3].map((shift) => fullMatrix(random, size, shift));
  const I = identityCsr(size);
  const allBut = (node) => banded(size, { 0: (row) => Number(row !== node), 1: (row) => 0.3 * Number(row !== node) });
  return {
    Sylvester: [
      [A, I],
      [I, B],
    ],
    "a mass matrix": [
      [A, E],
      [E, A],
    ],
    Stein: [
      [E, scaled(A, -0.3)],
      [E, A],
    ],
    "four matrices": [
      [A, E],
      [scaled(B, -1), fullMatrix(random, size, -2)],
    ],
    "two singular matrices on a side": [
      [allBut(0), allBut(size - 1)],
      [E, scaled(B, -1)],
    ],
    "one term": [[A], [B]],
  };
}

test.serial("each kind of two terms takes a direct solve, in both backends", async (t) => {
  for (const [size, backend] of [
    [7, "portable"],
    [45, undefined],
    [142, undefined],
  ]) {
    for (const [name, [K, G]] of Object.entries(twoTermKinds(size))) {
      const random = new Random(1);
      const problem = { K, G, f: gaussian(random, size, 2), g: gaussian(random, size, 2) };
      const options = { tol: 1e-10, dense: "always" };
      const result = await (size === 7 ? solve(problem, { ...options, backend }) : solver.solve(problem, options));
      t.true(result.converged && result.innerIterations <= 2 && isTrue(problem, result), `${name}: ${result.message}`);
    }
  }
});

test.serial("more terms are preconditioned by the nearest two", async (t) => {
  const { K, G, f, g } = pushedChain(25, () => 0.01);
  const N = banded(50, { 0: 0.03, 1: 0.02 });
  const bilinear = { K: [...K, scaled(N, -1)], G: [...G, N], f, g };
  const split = { K: [K[0], scaled(K[1], 0.25), scaled(K[1], 0.75)], G: [G[0], G[1], G[1]], f, g };
  for (const [problem, most] of [
    [bilinear, 30],
    [split, 3],
    [lyapunovLike(40, 0.3), 12],
  ]) {
    const result = await solver.solve(problem, { tol: 1e-9 });
    t.true(result.converged && result.dense && isTrue(problem, result), result.message);
    t.true(result.innerIterations <= most, `${result.innerIterations}`);
  }
});

test.serial("a lightly damped chain has the variances that equipartition gives", async (t) => {
  for (const [masses, rate] of [
    [3, 0.1],
    [40, 1e-3],
    [60, 1e-5],
  ]) {
    const result = await solver.solve(thermalChain(masses, rate), { tol: 1e-8 });
    t.like(result, { converged: true, dense: true, rank: 2 * masses });
    const errors = Array.from({ length: masses }, (_, i) => {
      // The positions' covariance is the inverse of the stiffness, times that of a velocity.
      const flexibility = ((i + 1) * (masses - i)) / (masses + 1);
      return [entry(result, i, i) / flexibility, entry(result, masses + i, masses + i)].map((v) => 2 * rate * v - 1);
    });
    t.true(errors.flat().every((error) => Math.abs(error) < 1e-7));
  }
});

test.serial("the factors are trimmed about as far as the block method's, and keep to maxRank", async (t) => {
  const [L, I] = [laplacian(60, 0.2), identityCsr(60)];
  for (const problem of [
    { K: [L, I], G: [I, L], f: ones(60), g: ones(60) },
    { K: [L, I], G: [identityCsr(90), laplacian(90)], f: ones(60), g: ones(90) },
  ]) {
    for (const tol of [1e-3, 1e-9]) {
      const [dense, lowRank] = [
        await solver.solve(problem, { tol }),
        await solver.solve(problem, { tol, dense: "never" }),
      ];
      t.true(dense.dense && dense.converged && isTrue(problem, dense));
      t.true(dense.rank <= lowRank.rank + 2, `${dense.rank} beside ${lowRank.rank}`);
    }
    const cut = await solver.solve(problem, { maxRank: 3 });
    t.like(cut, { stopReason: "max-rank", rank: 3, dense: true, Z: undefined });
    t.true(isTrue(problem, cut));
    t.is((await solver.solve(problem, { tol: 1e-17 })).stopReason, "rounding");
  }
});

test.serial("singular equations end as singular", async (t) => {
  const random = new Random(5);
  const upper = (size, first, step) =>
    banded(size, { 0: (row) => first + step * row, 1: () => random.uniform(), 2: () => random.uniform() });
  /** The same eigenvalues, behind a reflection. */
  const hidden = (matrix) => {
    const v = random.fillGaussian(new Float64Array(matrix.rows));
    const weight = 2 / v.reduce((sum, x) => sum + x * x, 0);
    const reflect = (rows) =>
      rows.map((row) => {
        const overlap = weight * row.reduce((sum, x, at) => sum + x * v[at], 0);
        return row.map((x, at) => x - overlap * v[at]);
      });
    return csrFromDense(reflect(sparseRows(transposeCsr(csrFromDense(reflect(sparseRows(matrix)))))));
  };
  const sylvester = (A, B) => ({
    K: [A, scaled(identityCsr(A.rows), -1)],
    G: [identityCsr(B.rows), B],
    f: gaussian(random, A.rows, 2),
    g: gaussian(random, B.rows, 2),
  });
  const floating = banded(20, { "-1": 1, 0: (row) => (row % 19 ? -2 : -1), 1: 1 });
  const cases = {
    "a shared eigenvalue": sylvester(hidden(upper(8, 2, 1)), hidden(upper(5, 2, -1.5))),
    "the same, larger": sylvester(hidden(upper(70, 2, 1)), hidden(upper(50, 2, -1.5))),
    "a shared Jordan block": sylvester(hidden(upper(6, 2, 0)), hidden(upper(4, 2, 0))),
    "no damping": pushedChain(6, () => 0),
    "a free constant": gramian(
      floating,
      Float64Array.from({ length: 20 }, (_, at) => (at % 2) - 0.5),
    ),
    "three terms that cancel": {
      K: [1, 2, -3].map((weight) => scaled(laplacian(5), weight)),
      G: new Array(3).fill(laplacian(4)),
      f: ones(5),
      g: ones(4),
    },
  };
  for (const [name, problem] of Object.entries(cases)) {
    const result = await solver.solve(problem);
    t.like(result, { stopReason: "singular", dense: true }, name);
    t.true(isTrue(problem, result), name);
  }
});

test("a residual far below the rounding errors of double precision is right", (t) => {
  // Whole numbers of 26 bits, whose triple products BigInt holds exactly.
  const random = new Random(2);
  const whole = (rows, columns, density = 1) =>
    plain(
      rows,
      columns,
      Float64Array.from({ length: rows * columns }, () => (random.uniform() < density ? random.word() >> 6 : 0)),
    );
  const [n, m] = [30, 11];
  const [K, G, u] = [whole(n, n, 0.1), whole(m, m), whole(n, m)];
  const exact = Array.from({ length: n * m }, (_, at) => {
    let sum = 0n;
    for (let k = 0; k < n; k++)
      for (let l = 0; l < m; l++)
        sum +=
          BigInt(K.data[Math.floor(at / m) * n + k]) * BigInt(u.data[k * m + l]) * BigInt(G.data[(at % m) * m + l]);
    return sum;
  });
  const rhs = Float64Array.from(exact, Number);
  const expected = Math.hypot(...exact.map((sum, at) => Number(BigInt(rhs[at]) - sum))) / Math.hypot(...rhs);
  const [left, right] = [K, G].map(({ rows, data }) => Operand.ofCsr(csrFromDense(ndarray(data, [rows, rows]))));
  const identity = plain(
    m,
    m,
    Float64Array.from({ length: m * m }, (_, at) => Number(at % (m + 1) === 0)),
  );
  for (const { kernels } of [fastest, portable]) {
    const equation = new DenseEquation(
      [{ left, right }],
      { left: plain(n, m, rhs), right: identity },
      {},
      1e-16,
      kernels,
    );
    const { norms, bounds } = equation.residualOf(u);
    t.true(expected > 0 && Math.abs(norms[0] / expected - 1) < 1e-4 && bounds[0] >= expected);
  }
});

test.serial("a tiny problem starts no worker, and gives the bits that a pool does", async (t) => {
  let workers = 0;
  const count = () => workers++;
  process.on("worker", count);
  const problem = pushedChain(10, () => 0.01);
  const alone = await solve(problem);
  process.off("worker", count);
  t.is(workers, 0);
  t.true(sameBits(alone, await solver.solve(problem)));
  t.is((await solve(problem, { signal: AbortSignal.abort() })).stopReason, "aborted");
});

test.serial("the block method hands over a solution of nearly full rank", async (t) => {
  // Slow rotations at as many rates, whose diagonal does not give them away.
  const angle = (row) => (1 + (row >> 1)) / 160;
  const A = banded(380, {
    "-1": (row) => (row % 2) * 0.999 * Math.sin(angle(row)),
    0: (row) => 0.999 * Math.cos(angle(row)),
    1: (row) => ((row % 2) - 1) * 0.999 * Math.sin(angle(row)),
  });
  const problem = { K: [identityCsr(380), scaled(A, -1)], G: [identityCsr(380), A], f: ones(380), g: ones(380) };
  const result = await solver.solve(problem, { tol: 1e-8 });
  t.like(result, { converged: true, dense: true, rank: 380 });
  t.true(result.history.length > 1 && result.history.at(-2).rank <= 64 && isTrue(problem, result));
});

test.serial("a large dense solve leaves the event loop free, and stops when told", async (t) => {
  const random = new Random(3);
  const problem = gramian(fullMatrix(random, 800, -2), gaussian(random, 800, 1));
  const controller = new AbortController();
  let ticks = 0;
  const timer = setInterval(() => ++ticks === 20 && controller.abort(), 5);
  const aborted = await solver.solve(problem, { dense: "always", signal: controller.signal });
  clearInterval(timer);
  t.like(aborted, { stopReason: "aborted", rank: 0 });
  t.is((await solver.solve(problem, { dense: "always", timeLimit: 0.1 })).stopReason, "time-limit");
  t.true((await solver.solve(lyapunovLike(20), { dense: "never" })).converged);
});

test.serial("the options and the memory budget rule the path", async (t) => {
  const [L, I] = [laplacian(300), identityCsr(300)];
  const problem = { K: [L, I], G: [I, L], f: ones(300), g: scaledDense(ndarray(ones(300)), 2) };
  for (const options of [{ memoryBudget: 20 }, { dense: "never" }, { preconditioner: "shifted" }])
    t.like(await solver.solve(problem, options), { converged: true, dense: false });
  await t.throwsAsync(solver.solve(problem, { dense: "always", memoryBudget: 20 }), {
    instanceOf: LimitError,
    message: /dense path needs/,
  });
  await t.throwsAsync(solver.solve(problem, { dense: "always", method: "pgd-gs" }), { instanceOf: InputError });
  const broken = { ...problem, K: [{ ...L, values: L.values.with(4, Number.NaN) }, I] };
  await t.throwsAsync(solver.solve(broken, { dense: "always" }), { instanceOf: InputError, message: /K\[0\]/ });
});
