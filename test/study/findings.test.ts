// The paper's findings on exp1 at level 4, with 5 variables and degree 3, from the cells of its presets.
import test from "ava";
import { benchmarkProblem } from "../../src/problems/benchmarks.js";
import { FullEquation } from "../../src/study/full-equation.js";
import { narrowGrids, planStudy } from "../../src/study/plan.js";
import { PRESETS } from "../../src/study/presets.js";
import { runCell } from "../../src/study/run-cell.js";
import { directSolve, norm } from "../support/direct.js";

const RANKS = Array.from({ length: 50 }, (_, at) => at + 1);

const outcomes = new Map();

function run(preset, method) {
  const grids = narrowGrids(PRESETS[preset].grids(false), { problem: ["exp1"], method: [method], threads: [1] });
  const [cell] = planStudy({ grids, repeats: 1, exactResidual: false }).cells;
  const key = `${preset} ${method}`;
  if (!outcomes.has(key)) outcomes.set(key, runCell({ cell, exactResidual: false }));
  return outcomes.get(key);
}

/** The energy error at each rank up to 50, over that of the truncated SVD. */
async function errorRatios(method) {
  const { steps, truncatedSvd } = (await run("energy-error", method)).energyErrors;
  return RANKS.map((rank) => steps.find((step) => step.rank === rank).error / truncatedSvd[rank - 1]);
}

/** For each column, the cosine to the span of the singular vectors that share its singular value. */
function alignments(cosines, values) {
  return RANKS.map((rank) => {
    const equal = cosines.filter((_, at) => Math.abs(values[at] / values[rank - 1] - 1) < 1e-4);
    return Math.hypot(...equal.map((row) => row[rank - 1]));
  });
}

test("the full-matrix solve matches a direct one, and its energy is f^T U g", (t) => {
  const problem = benchmarkProblem("exp2", { level: 3, variables: 3, degree: 2 });
  const equation = new FullEquation(problem);
  const [ours, direct] = [equation.solve(), directSolve(problem)];
  t.true(norm(ours.data.map((value, at) => value - direct.data[at])) < 1e-13 * norm(direct.data));
  let work = 0;
  for (const [i, f] of problem.f.entries()) for (const [j, g] of problem.g.entries()) work += f * direct.get(i, j) * g;
  t.true(Math.abs(equation.norm(ours.data) ** 2 / work - 1) < 1e-12);
});

test.serial("the truncated SVD's errors are those that NumPy finds", async (t) => {
  const { truncatedSvd } = (await run("energy-error", "s-rank-1")).energyErrors;
  t.deepEqual(
    [20, 40, 50].map((rank) => truncatedSvd[rank - 1].toExponential(1)),
    ["2.0e-5", "6.8e-8", "8.7e-10"],
  );
});

for (const method of ["stage-p", "pgd-gs", "r-stage-p"]) {
  test.serial(`${method} stays within 1.5 times the truncated SVD's energy error up to rank 50`, async (t) => {
    const ratios = await errorRatios(method);
    t.true(
      ratios.every((ratio) => ratio > 0.5 && ratio <= 1.5),
      ratios.join(" "),
    );
  });
}

test.serial("s-rank-1 falls far behind", async (t) => {
  const ratios = await errorRatios("s-rank-1");
  t.true(ratios[19] > 1.5 && ratios[39] > 10 && ratios[49] > 100, ratios.join(" "));
});

test.serial("pgd-update keeps up at first, and falls behind at high accuracy", async (t) => {
  const ratios = await errorRatios("pgd-update");
  t.true(ratios[19] <= 1.5 && ratios[49] > 10, ratios.join(" "));
});

test.serial("stage-p's factors line up with the singular vectors, and s-rank-1's do not", async (t) => {
  const stage = (await run("angles", "stage-p")).angles;
  const greedy = (await run("angles", "s-rank-1")).angles;
  for (const factor of ["V", "W"]) {
    const aligned = alignments(stage[factor], stage.singularValues);
    t.true(
      aligned.every((cosine) => cosine > 0.99 && cosine < 1.001),
      aligned.join(" "),
    );
    t.true(alignments(greedy[factor], greedy.singularValues).filter((cosine) => cosine < 0.9).length > 25);
  }
});
