// The last round's size, as its directions correct it, and the search that trims its pairs.
import test from "ava";
import { benchmarkProblem, createSolver } from "../../src/index.js";
import { Pairs } from "../../src/lowrank/pairs.js";
import { Sketch } from "../../src/lowrank/sketch.js";
import { growthFromDirections } from "../../src/methods/block-resize.js";
import { finishRound, startRound } from "../../src/methods/block-round.js";
import { exactResidualNorm } from "../../src/operator/residual.js";
import { prepareEquation } from "../../src/preconditioners/choose.js";
import { DEFAULTS } from "../../src/solver/options.js";
import { checkProblem, copyFactors, equationInput } from "../../src/solver/problem.js";
import { importFactors } from "../../src/solver/transfer.js";
import { poolFor } from "../support/blocks.js";

const onPool = poolFor(test);
const solver = createSolver({ threads: 2 });
test.after.always(() => solver.close());

const problem = checkProblem(benchmarkProblem("exp1", { level: 5, variables: 10, degree: 4 }));
const coarse = solver.solve(problem, { tol: 1e-5 });

function fromCoarse(work) {
  return onPool(async (space) => {
    const equation = await prepareEquation(space, await equationInput(problem), DEFAULTS);
    const pairs = new Pairs(equation);
    await importFactors(pairs, await copyFactors(await coarse, problem, ""));
    const exact = async (rank) => (await exactResidualNorm(equation, pairs.range(0, rank))) / equation.rhs.norm;
    return work(pairs, await Sketch.of(pairs), exact);
  });
}

test("directions whose sines fall tenfold in 50 ask for about the same pairs, however many were planned", (t) => {
  const squaredSines = (count) => Array.from({ length: count }, (_, at) => 10 ** (-at / 25));
  for (const planned of [60, 80, 130, 400]) {
    const growth = growthFromDirections(squaredSines(planned), 0.01);
    t.true(growth >= 110 && growth <= 125, `${growth} for ${planned}`);
  }
  t.is(growthFromDirections(squaredSines(112), 0.01), 112);
  // Sines that do not fall say nothing of how many more would do.
  for (const square of [1, Number.NaN]) t.is(growthFromDirections(new Array(40).fill(square), 0.01), 40);
});

for (const [planned, outcome] of [
  [40, "grows"],
  [200, "shrinks"],
]) {
  test(`a last round of ${planned} pairs ${outcome}, and then meets tol with little to spare`, (t) =>
    fromCoarse(async (pairs, sketch, exact) => {
      const [tol, known, residual] = [3e-7, pairs.rank, await exact(pairs.rank)];
      const run = { pairs, settings: { tol, maxRank: 1000 }, monitor: { checks: [{ residual }] } };
      const plan = { growth: planned, reduction: 0.02, error: tol / 10, fallToTol: tol / residual };
      await finishRound(run, await startRound(run, sketch, plan));
      const [growth, reached] = [pairs.rank - known, await exact(pairs.rank)];
      t.true(growth > 45 && growth < 100, `${growth}`);
      t.true(reached > 0.15 * tol && reached < tol, `${reached / tol}`);
    }));
}

test("ranks that are tried in any order are measured as if each came first", (t) =>
  fromCoarse(async (pairs, sketch, exact) => {
    const top = pairs.rank;
    const tol = 1.5 * (await exact(top - 20));
    await sketch.certify(tol);
    for (const rank of [top - 40, top - 36, top - 20, top - 34, top - 50]) {
      const [wanted, before] = [await exact(rank), pairs.rank];
      const { residual, bound } = await sketch.tryRank(rank, tol);
      t.true(Math.abs(residual / wanted - 1) < 0.1, `${rank}: ${residual} for ${wanted}`);
      t.is(pairs.rank, bound <= tol ? rank : before);
    }
    t.is(pairs.rank, top - 20);
  }));
