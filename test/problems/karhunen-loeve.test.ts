import test from "ava";
import { UNIT_SQUARE } from "../../src/problems/assemble.js";
import { exponentialModes } from "../../src/problems/exponential-covariance.js";
import { numericalModes } from "../../src/problems/karhunen-loeve.js";
import { assertClose } from "./close.js";

const eigenvalues = (modes) => modes.map((mode) => mode.eigenvalue);
const xs = Float64Array.of(0.05, 0.4, 0.93);
const ys = Float64Array.of(0.1, 0.5, 0.7, 0.99);
const grid = [...ys].flatMap((y) => [...xs].map((x) => [x, y]));

/** The covariance between all points of the grid, which no choice of signs or rotation of equal modes changes. */
function covarianceOf(modes) {
  const samples = modes.map((mode) => mode.field(xs, ys));
  return grid.flatMap((_, p) => grid.map((_, q) => samples.reduce((sum, values) => sum + values[p] * values[q], 0)));
}

for (const [rectangle, lengths, count] of [
  [UNIT_SQUARE, [0.5, 0.5], 8],
  [{ x: [-1, 2], y: [0, 1] }, [1, 0.7], 20],
]) {
  test(`the numerical and the analytic expansion agree at lengths ${lengths}`, (t) => {
    const covariance = (x1, y1, x2, y2) =>
      4 * Math.exp(-Math.abs(x1 - x2) / lengths[0] - Math.abs(y1 - y2) / lengths[1]);
    const numerical = numericalModes(rectangle, covariance, count, t.fail);
    const analytic = exponentialModes(rectangle, 2, lengths, count);
    assertClose(t, eigenvalues(numerical), eigenvalues(analytic), 1e-7, "eigenvalues");
    assertClose(t, covarianceOf(numerical), covarianceOf(analytic), 1e-4, "covariance");
  });
}

test("the Brownian sheet has its textbook eigenvalues", (t) => {
  const modes = numericalModes(UNIT_SQUARE, (x1, y1, x2, y2) => Math.min(x1, x2) * Math.min(y1, y2), 5, t.fail);
  const expected = [1, 3, 3, 5, 5].map((product) => 16 / (Math.PI ** 4 * product ** 2));
  assertClose(t, eigenvalues(modes), expected, 1e-8);
});

test("the modes of a smooth covariance that is not separable add up to it", (t) => {
  const covariance = (x1, y1, x2, y2) => 1 / (1 + ((x1 - x2 + y1 - y2) ** 2 + (y1 - y2) ** 2) / 9);
  const expected = grid.flatMap((p) => grid.map((q) => covariance(...p, ...q)));
  assertClose(t, covarianceOf(numericalModes(UNIT_SQUARE, covariance, 30, t.fail)), expected, 1e-5);
});

test("a covariance of low rank gives modes of zero beyond it", (t) => {
  for (const variance of [0, 1e-100, 3]) {
    const modes = numericalModes(UNIT_SQUARE, () => variance, 4, t.fail);
    assertClose(t, eigenvalues(modes), [variance, 0, 0, 0], 1e-12);
    assertClose(t, covarianceOf(modes), Array(144).fill(variance), 1e-10);
  }
});

test("a covariance too narrow for the grid gets a warning", (t) => {
  const warnings = [];
  const covariance = (x1, y1, x2, y2) => Math.exp(-((x1 - x2) ** 2 + (y1 - y2) ** 2) / 1e-7);
  numericalModes(UNIT_SQUARE, covariance, 1, (message) => warnings.push(message));
  t.regex(warnings.join(), /varies too quickly/);
});
