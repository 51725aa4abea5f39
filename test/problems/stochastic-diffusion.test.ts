import { once } from "node:events";
import test from "ava";
import { benchmarkProblem } from "../../src/problems/benchmarks.js";
import { stochasticDiffusion } from "../../src/problems/stochastic-diffusion.js";
import { InputError } from "../../src/support/errors.js";
import { assertClose } from "./close.js";
import { deterministicSolve } from "./full-solve.js";

const { sin, cos, PI } = Math;
const valuesOf = ({ K, G, f, g }) => [...[...K, ...G].flatMap((matrix) => [...matrix.values]), ...f, ...g];

function warningsOf(options) {
  const warnings = [];
  stochasticDiffusion({ level: 3, degree: 1, ...options, onWarning: (message) => warnings.push(message) });
  return warnings;
}

test("it can state the built-in problems", (t) => {
  const size = { level: 3, variables: 2, degree: 3 };
  const descriptions = {
    exp2: { covariance: { deviation: 0.2, correlationLength: 0.5 } },
    "convection-diffusion": { mean: 0.05, covariance: { deviation: 0.005, correlationLength: [2, 2] }, wind: [0, 1] },
    "fast-decay": { coefficients: [(_, y) => 0.832 * cos(2 * PI * y), (x) => 0.052 * cos(2 * PI * x)] },
  };
  for (const [name, options] of Object.entries(descriptions)) {
    assertClose(
      t,
      valuesOf(stochasticDiffusion({ ...size, ...options })),
      valuesOf(benchmarkProblem(name, size)),
      1e-14,
      name,
    );
  }
});

test("a manufactured solution on a rectangle is met to second order", (t) => {
  const [p, q] = [PI / 3, PI];
  const exact = (x, y) => sin(p * (x + 1)) * sin(q * (y - 2));
  const source = (x, y) => {
    const [ux, uy] = [p * cos(p * (x + 1)) * sin(q * (y - 2)), q * sin(p * (x + 1)) * cos(q * (y - 2))];
    return (4 + x + 0.5 * x * y) * (p * p + q * q) * exact(x, y) - (1 + 0.5 * y) * ux - 0.5 * x * uy + y * ux - 3 * uy;
  };
  const errorWith = (cells) => {
    const problem = stochasticDiffusion({
      rectangle: { x: [-1, 2], y: [2, 3] },
      cells,
      degree: 0,
      mean: (x) => 4 + x,
      coefficients: [(x, y) => 0.5 * x * y],
      halfWidth: 0.1,
      wind: [(_, y) => y, -3],
      source,
    });
    const { x, y } = problem.mesh;
    const solution = deterministicSolve(problem, [1]);
    return Math.max(
      ...solution.map((value, node) => Math.abs(value - exact(x[node % x.length], y[Math.floor(node / x.length)]))),
    );
  };
  const [coarse, fine] = [errorWith([12, 8]), errorWith([24, 16])];
  t.true(fine < 5e-3, `error ${fine}`);
  assertClose(t, coarse / fine, 4, 0.05);
});

test("it warns exactly when the coefficient can turn negative, and says where", (t) => {
  t.deepEqual(warningsOf({ coefficients: [0.5, -0.49] }), []);
  t.regex(warningsOf({ coefficients: [0.5, -0.51] }).join(), /can fall to -0\.01/);
  t.regex(warningsOf({ coefficients: [(x, y) => x * (1 - y)], halfWidth: 2 }).join(), /near \(0\.974, 0\.0264\)/);
  t.deepEqual(warningsOf({ coefficients: [(x) => (x < 0.5 ? 0.9 : 0), (x) => (x < 0.5 ? 0 : 0.9)] }), []);
  t.is(warningsOf({ covariance: { deviation: 0.6, correlationLength: 100 }, variables: 1 }).length, 1);
  t.is(warningsOf({ covariance: { deviation: 0.55, correlationLength: 100 }, variables: 1 }).length, 0);
});

test("without onWarning, the warning goes to the process", async (t) => {
  process.removeAllListeners("warning");
  const warning = once(process, "warning");
  stochasticDiffusion({ level: 1, coefficients: [2] });
  t.like((await warning)[0], { name: "KronsolveWarning" });
});

const exponential = { deviation: 0.1, correlationLength: 1 };
for (const [options, message] of [
  [{}, /either as covariance or as coefficients/],
  [{ covariance: exponential, coefficients: [] }, /either as covariance or as coefficients/],
  [{ coefficients: [0.1], variables: 2 }, /variables must be the number of coefficients \(1\)/],
  [{ coefficients: 0.1 }, /coefficients must be an array/],
  [{ coefficients: [0.1, "x"] }, /coefficients\[1\] must be a number or a function/],
  [
    { coefficients: [(x) => Math.log(x - 0.5)] },
    /coefficients\[0\]\(0\.\d+, 0\.\d+\) must be a finite number, not NaN/,
  ],
  [{ coefficients: [], source: () => {} }, /source\(.*not undefined/],
  [{ coefficients: [], mean: (x) => x - 0.5 }, /mean\(.*must be positive/],
  [{ coefficients: [], wind: [1] }, /wind must be a pair/],
  [{ coefficients: [], halfWidth: 0 }, /halfWidth must be positive/],
  [{ coefficients: [], cells: [4, 1] }, /cells\[1\] must be a whole number of at least 2/],
  [{ coefficients: [], cells: [4, 4], level: 2 }, /level or cells, not both/],
  [{ coefficients: [], cells: [1e6, 1e6] }, /number of nodes would be/],
  [{ coefficients: [], rectangle: { x: [1, 0], y: [0, 1] } }, /rectangle\.x must be an increasing pair/],
  [{ coefficients: [], sorce: 1 }, /unknown key "sorce"/],
  [{ covariance: exponential, halfWidth: 1 }, /halfWidth goes with coefficients/],
  [{ covariance: { deviation: 0.1 } }, /correlationLength must be a finite number/],
  [{ covariance: { ...exponential, deviation: -1 } }, /deviation must be at least 0/],
  [{ covariance: (x1, y1, x2, y2) => 1 - Math.exp(-Math.hypot(x1 - x2, y1 - y2)) }, /exceeds the variances/],
  [{ covariance: (x1) => x1 }, /not symmetric/],
  [{ covariance: (x1, _, x2) => Number(Math.abs(x1 - x2) < 0.3), variables: 8 }, /not positive semidefinite/],
  [{ covariance: () => 1, variables: 201, degree: 1 }, /at most 200 variables/],
]) {
  test(`it refuses ${Object.keys(options).join(", ")} with ${message}`, (t) => {
    t.throws(() => stochasticDiffusion(options), { instanceOf: InputError, message });
  });
}
