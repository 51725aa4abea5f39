import test from "ava";
import { stochasticDiffusion } from "../../src/problems/stochastic-diffusion.js";
import { meanField, sobolIndices, varianceField } from "../../src/statistics/index.js";
import { assertClose } from "../problems/close.js";
import { deterministicSolve, fullSolve } from "../problems/full-solve.js";
import { compiled, startNode } from "../support/cli.js";

test("the uncertainty study prints what a full-rank solve gives", async (t) => {
  const { status, stdout, stderr } = await startNode([compiled("examples/uncertainty-study.js")]).finished;
  t.deepEqual({ status, stderr }, { status: 0, stderr: "" });
  const [[mean, deviation, x, y], [worst], ...layers] = stdout
    .trim()
    .split("\n")
    .map((line) => line.match(/\d+\.\d+/g).map(Number));

  const problem = stochasticDiffusion({
    rectangle: { x: [0, 2], y: [0, 1] },
    cells: [32, 16],
    degree: 5,
    coefficients: [0.2, 0.2, 0.5, 0.05].map((spread, i) => (_, y) => (y > i / 4 && y < (i + 1) / 4 ? spread : 0)),
    source: (x, y) => 100 * Math.exp(-50 * Math.hypot(x - 1.5, y - 0.6) ** 2),
  });
  const factors = fullSolve(problem);
  const peak = (16 * y - 1) * 31 + 16 * x - 1;
  assertClose(t, mean, Math.max(...meanField(factors, problem.basis)), 1e-4);
  assertClose(t, deviation, Math.sqrt(varianceField(factors, problem.basis)[peak]), 1e-3);
  assertClose(t, worst, deterministicSolve(problem, [-1, -1, -1, -1])[peak], 5e-3);
  const { firstOrder, total } = sobolIndices(factors, problem.basis);
  assertClose(
    t,
    layers.flat(),
    [...total].flatMap((value, layer) => [firstOrder[layer], value]),
    2e-4,
  );
});
