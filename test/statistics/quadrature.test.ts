import test from "ava";
import { stochasticDiffusion } from "../../src/problems/stochastic-diffusion.js";
import {
  aggregateSobolIndices,
  meanField,
  sobolIndices,
  solutionAt,
  varianceField,
} from "../../src/statistics/index.js";
import { assertClose } from "../problems/close.js";
import { deterministicSolve, fullSolve } from "../problems/full-solve.js";

// Abramowitz and Stegun, table 25.4, for a probability density on ±2.
const ROOTS = [0.1834346424956498, 0.525532409916329, 0.7966664774136267, 0.9602898564975363];
const WEIGHTS = [0.362683783378362, 0.3137066458778873, 0.2223810344533745, 0.1012285362903763];
const RULE = ROOTS.flatMap((root, i) => [-2, 2].map((scale) => ({ at: scale * root, weight: WEIGHTS[i] / 2 })));

const problem = stochasticDiffusion({
  cells: [5, 4],
  degree: 12,
  coefficients: [(x) => 0.1 * x, (x, y) => 0.08 * Math.cos(3 * x + 5 * y), (_, y) => 0.06 * (1 - 2 * y)],
  halfWidth: 2,
  wind: [2, -1],
});
const factors = fullSolve(problem);
const nodes = [...problem.f.keys()];
const variables = [0, 1, 2];

const samples = RULE.flatMap((a) => RULE.flatMap((b) => RULE.map((c) => [a, b, c]))).map((point) => ({
  parameters: point.map(({ at }) => at),
  weight: point.reduce((product, { weight }) => product * weight, 1),
  solution: deterministicSolve(
    problem,
    point.map(({ at }) => at),
  ),
}));
const sum = (values) => values.reduce((partial, value) => partial + value, 0);
const massOf = (group) => sum(group.map(({ weight }) => weight));
const meanOf = (group) =>
  nodes.map((node) => sum(group.map(({ weight, solution }) => weight * solution[node])) / massOf(group));

/** `Var(E[u | the given variables])` at each node. */
function conditionalVariance(given) {
  const groups = new Map();
  for (const sample of samples) {
    const key = given.map((variable) => sample.parameters[variable]).join();
    groups.set(key, [...(groups.get(key) ?? []), sample]);
  }
  const mean = meanOf(samples);
  const parts = [...groups.values()].map((group) =>
    meanOf(group).map((value, node) => massOf(group) * (value - mean[node]) ** 2),
  );
  return nodes.map((node) => sum(parts.map((part) => part[node])));
}

const variance = conditionalVariance(variables);
const partialVariances = {
  firstOrder: variables.map((variable) => conditionalVariance([variable])),
  total: variables.map((variable) =>
    conditionalVariance(variables.filter((other) => other !== variable)).map((rest, node) => variance[node] - rest),
  ),
};

test("mean and variance agree with quadrature over deterministic solves", (t) => {
  assertClose(t, meanField(factors, problem.basis), meanOf(samples), 1e-10, "mean");
  assertClose(t, varianceField(factors, problem.basis), variance, 1e-10, "variance");
});

for (const [kind, parts] of Object.entries(partialVariances)) {
  test(`${kind} Sobol indices agree with their definition by conditional variances`, (t) => {
    const indices = sobolIndices(factors, problem.basis);
    for (const [variable, part] of parts.entries()) {
      assertClose(
        t,
        indices[`${kind}Fields`][variable],
        part.map((value, node) => value / variance[node]),
        1e-9,
      );
    }
    const overall = parts.map((part) => sum(part) / sum(variance));
    assertClose(t, indices[kind], overall, 1e-9);
    assertClose(t, aggregateSobolIndices(factors, problem.basis)[kind], overall, 1e-9);

    const weights = nodes.map((node) => node % 3);
    const weighted = (field) => sum(field.map((value, node) => weights[node] * value));
    const expected = parts.map((part) => weighted(part) / weighted(variance));
    assertClose(t, aggregateSobolIndices(factors, problem.basis, weights)[kind], expected, 1e-9);
  });
}

test("the solution at given parameters is the deterministic solution", (t) => {
  for (const parameters of [
    [0, 0, 0],
    [1.3, -0.4, 0.9],
    [-2, 2, -2],
  ]) {
    assertClose(t, solutionAt(factors, problem.basis, parameters), deterministicSolve(problem, parameters), 1e-7);
  }
});
