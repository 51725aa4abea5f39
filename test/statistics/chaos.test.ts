import test from "ava";
import ndarray from "ndarray";
import {
  benchmarkProblem,
  chaosProblem,
  csrFromDense,
  degreeError,
  InputError,
  LimitError,
  solve,
  statistics,
  stochasticDiffusion,
} from "../../src/index.js";
import { Random } from "../../src/support/random.js";
import { assertClose } from "../problems/close.js";
import { deterministicSolve, fullSolve } from "../problems/full-solve.js";
import { entriesOf, gaussianSolve, norm, rowsOf, sparseRows } from "../support/direct.js";

const sum = (values) => values.reduce((partial, value) => partial + value, 0);
const ONE_THREAD = { threads: 1 };

// Abramowitz and Stegun, table 25.10, rescaled to the standard normal density.
const HERMITE_RULE = [
  [0.381186990207322, 0.6611470125582],
  [1.15719371244678, 0.2078023258149],
  [1.981656756695843, 0.01707798300741],
  [2.930637420257244, 0.0001996040722114],
].flatMap(([root, weight]) => [-1, 1].map((sign) => [sign * Math.SQRT2 * root, weight / Math.sqrt(Math.PI)]));

const { K, f } = stochasticDiffusion({
  cells: [5, 4],
  degree: 0,
  coefficients: [(x) => 0.08 * x, (x, y) => 0.05 * Math.cos(3 * x + 5 * y)],
  wind: [2, -1],
});

/** The statistics of direct solves on the tensor grid, where `loadAt(a, b)` is the load. */
function byQuadrature(loadAt) {
  const grid = HERMITE_RULE.map(([a]) => HERMITE_RULE.map(([b]) => deterministicSolve({ K, f: loadAt(a, b) }, [a, b])));
  const average = (valueAt) => sum(HERMITE_RULE.map(([, weight], at) => weight * valueAt(at)));
  const nodes = [...f.keys()];
  const mean = nodes.map((n) => average((i) => average((j) => grid[i][j][n])));
  const variance = nodes.map((n) => average((i) => average((j) => (grid[i][j][n] - mean[n]) ** 2)));
  const sobolFirst = [(i, j) => grid[i][j], (i, j) => grid[j][i]].map(
    (at) => sum(nodes.map((n) => average((i) => (average((j) => at(i, j)[n]) - mean[n]) ** 2))) / sum(variance),
  );
  return { mean, variance, sobolFirst, sobolTotal: [1 - sobolFirst[1], 1 - sobolFirst[0]] };
}

async function assertMatchesQuadrature(t, load, loadAt) {
  const problem = chaosProblem({ K, f: load }, { chaos: "hermite", degree: 9 });
  const found = statistics(await solve(problem, { tol: 1e-12, ...ONE_THREAD }), problem.basis);
  for (const [name, expected] of Object.entries(byQuadrature(loadAt))) assertClose(t, found[name], expected, 1e-9);
}

test("a Hermite chaos matches a quadrature of direct solves", (t) => assertMatchesQuadrature(t, f, () => f));

test("so does one with a random load", (t) => {
  const rows = Array.from(f, (value, node) => [value, 0.1 * value * Math.sin(node), -0.2 * value]);
  const loadAt = (a, b) => rows.map(([mean, first, second]) => mean + a * first + b * second);
  return assertMatchesQuadrature(t, ndarray(rows.flat(), [f.length, 3]), loadAt);
});

test("a uniform load on ±3 has the variance 3", async (t) => {
  const system = { K: [csrFromDense([[1]]), csrFromDense([[0]])], f: ndarray([5, 1], [1, 2]) };
  const problem = chaosProblem(system, { chaos: "legendre", degree: 2, halfWidth: 3 });
  const { mean, variance } = statistics(await solve(problem, ONE_THREAD), problem.basis);
  assertClose(t, [...mean, ...variance], [5, 3], 1e-6);
});

const size = { level: 3, variables: 3 };
const FAMILIES = {
  exp2: (degree) => benchmarkProblem("exp2", { ...size, degree }),
  "fast-decay": (degree) => benchmarkProblem("fast-decay", { ...size, degree }),
  "convection-diffusion": (degree) => benchmarkProblem("convection-diffusion", { ...size, degree }),
  hermite: (degree) => chaosProblem(benchmarkProblem("exp1", { ...size, degree: 0 }), { chaos: "hermite", degree }),
};

for (const [name, problemOf] of Object.entries(FAMILIES)) {
  test(`the degree error of ${name} is within a factor of 2 of the distance to degree 11`, async (t) => {
    const fine = await solve(problemOf(11), { tol: 1e-10, ...ONE_THREAD });
    const [V, W] = [rowsOf(fine.V), rowsOf(fine.W)];
    const exact = V.map((v) => W.map((w) => sum(v.map((value, k) => value * w[k]))));
    for (const degree of [1, 4]) {
      const problem = problemOf(degree);
      const solution = fullSolve({ ...problem, g: problem.G[0].values.map((_, at) => Number(at === 0)) });
      const coarse = rowsOf(solution.V);
      const distance = norm(exact.flatMap((row, node) => row.map((value, at) => value - (coarse[node][at] ?? 0))));
      const estimate = await degreeError(problem, solution, ONE_THREAD);
      const ratio = (estimate.relativeError * norm(exact.flat())) / distance;
      t.true(ratio > 1 / 2 && ratio < 2, `degree ${degree}: ${ratio}`);
    }
  });
}

test("on few rows and weak terms the estimate is the next degree's residual, solved with K0", async (t) => {
  const random = new Random(7);
  const uniform = (count) => Array.from({ length: count }, () => random.uniform() - 0.5);
  // 4368 new polynomials are more than one slab.
  const [rows, variables, degree] = [3, 12, 4];
  const termOf = (scale) => csrFromDense([0, 1, 2].map(() => uniform(rows).map((value) => scale * value)));
  const terms = Array.from({ length: variables + 1 }, (_, at) => termOf(at === 0 ? 1 : 1e-9));
  const [problem, next] = [degree, degree + 1].map((total) =>
    chaosProblem({ K: terms, f: [1, 2, 3] }, { chaos: "hermite", degree: total }),
  );
  const columns = problem.G[0].rows;
  const [V, W] = [rows, columns].map((height) => ndarray(Float64Array.from(uniform(2 * height)), [height, 2]));
  const U = (row, column) => V.get(row, 0) * W.get(column, 0) + V.get(row, 1) * W.get(column, 1);
  const residual = Array.from({ length: next.G[0].rows - columns }, () => new Float64Array(rows));
  for (const [term, G] of next.G.entries()) {
    for (const [to, from, weight] of entriesOf(G)) {
      if (to < columns || from >= columns) continue;
      for (const [i, j, value] of entriesOf(terms[term])) residual[to - columns][i] += weight * value * U(j, from);
    }
  }
  const squares = residual.map((column) => norm(gaussianSolve(sparseRows(terms[0]), column)) ** 2);
  const shareOf = (variable) =>
    sum(squares.map((square, at) => square * next.basis.multiIndices.get(columns + at, variable))) /
    ((degree + 1) * sum(squares));
  const solutionNorm = norm(Array.from({ length: rows * columns }, (_, at) => U(at % rows, Math.floor(at / rows))));

  const { relativeError, shares } = await degreeError(problem, { V, W }, ONE_THREAD);
  assertClose(t, [relativeError], [Math.sqrt(sum(squares)) / solutionNorm], 1e-4);
  assertClose(t, shares, [...shares.keys()].map(shareOf), 1e-4);
});

test("bad input is refused with its cause", async (t) => {
  const options = { chaos: "legendre", degree: 2 };
  for (const [system, changes, message] of [
    [{ K, f }, { chaos: "laguerre" }, /chaos must be "legendre" or "hermite", not 'laguerre'/],
    [{ K, f }, { chaos: undefined }, /chaos must be/],
    [{ K, f }, { degree: undefined }, /degree must be a whole number/],
    [{ K, f }, { order: 2 }, /unknown key "order"/],
    [{ K, f }, { chaos: "hermite", halfWidth: 2 }, /halfWidth goes with legendre/],
    [{ K: K.slice(0, 1), f }, {}, /only one matrix/],
    [{ K, f: [1] }, {}, /f has 1 rows/],
    [{ K, f: ndarray(new Float64Array(24), [12, 2]) }, {}, /f has 2 columns; a chaos takes one, or 3/],
  ]) {
    t.throws(() => chaosProblem(system, { ...options, ...changes }), { instanceOf: InputError, message });
  }
  t.throws(() => chaosProblem({ K, f }, { ...options, degree: 1e6 }), { instanceOf: LimitError });

  const problem = chaosProblem({ K, f }, options);
  const solution = fullSolve({ ...problem, g: problem.g.data });
  t.throws(() => statistics(solution), { message: /no basis/ });
  const [G0, G1, G2] = problem.G;
  await t.throwsAsync(degreeError({ ...problem, G: [G0, G2, G1] }, solution), { message: /not those of a total/ });
  await t.throwsAsync(degreeError({ ...problem, basis: undefined }, solution), { message: /no chaos basis/ });
});
