// The last round's size, as its directions correct it, and the search that trims its pairs.
import test from "ava";
import { benchmarkProblem, createSolver } from "../../src/index.js";
import { Pairs } from "../../src/lowrank/pairs.js";
import { Sketch } from "../../src/lowrank/sketch.js";
import { Directions, discountAfter } from "../../src/methods/block-directions.js";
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
// Cut from a finer solution, so that it does not depend on how rounds are planned.
const coarse = solver.solve(problem, { tol: 1e-7 }).then((initial) => solver.solve(problem, { tol: 1e-5, initial }));

function fromCoarse(work) {
  return onPool(async (space) => {
    const equation = await prepareEquation(space, await equationInput(problem), DEFAULTS);
    const pairs = new Pairs(equation);
    await importFactors(pairs, await copyFactors(await coarse, problem, ""));
    const exact = async (rank) => (await exactResidualNorm(equation, pairs.range(0, rank))) / equation.rhs.norm;
    return work(pairs, await Sketch.of(pairs), exact);
  });
}

// The sine is 0.005 at rank 243, and 0.01 at rank 216.
const powerLaw = (count) => Float64Array.from({ length: count }, (_, at) => Math.min(1, (100 / (at + 1)) ** 12));
const rankFor = (squaredSines) => new Directions(squaredSines, 100).rankFor(0.01);

test("directions whose sines fall as a power ask for about the same rank, however many were planned", (t) => {
  for (const planned of [175, 200, 260, 500]) {
    const rank = rankFor(powerLaw(planned));
    t.true(rank >= 235 && rank <= 255, `${rank} for ${planned}`);
  }
  t.is(rankFor(powerLaw(230)), 230);
  t.is(rankFor(powerLaw(140)), 140, "too much is lacking for one round");
  // Sines that do not fall say nothing of how many more would do.
  for (const square of [1, Number.NaN]) t.is(rankFor(new Float64Array(140).fill(square)), 140);
});

test("directions forecast the fall past the last of them as those that follow would", (t) => {
  const [few, many] = [175, 300].map((planned) => new Directions(powerLaw(planned), 100));
  for (const rank of [150, 175, 200, 300]) t.true(Math.abs(few.fallAt(rank) / many.fallAt(rank) - 1) < 0.03, `${rank}`);
});

test("a forecast is discounted only after one that was far too high", (t) => {
  t.true(discountAfter(0.02, 0.1) > 0.2 && discountAfter(0.02, 0.1) < 0.5);
  for (const forecast of [0.025, 0.02, 0.001, 0, Number.NaN]) t.is(discountAfter(0.02, forecast), 1);
});

test("a round before the last grows to what it must reach, and keeps pairs that it has to spare", (t) =>
  fromCoarse(async (pairs, sketch, exact) => {
    const run = { pairs, settings: { maxRank: 1000 }, monitor: { checks: [] } };
    const roundOf = async (growth, requiredFall) => {
      const [known, residual] = [pairs.rank, await exact(pairs.rank)];
      run.monitor.checks.push({ residual });
      const plan = { growth, reduction: 0.03, error: residual / 300, requiredFall };
      await finishRound(run, await startRound(run, sketch, plan));
      return { growth: pairs.rank - known, fall: (await exact(pairs.rank)) / residual };
    };
    const lacking = await roundOf(40, 0.03);
    t.true(lacking.growth > 40 && lacking.fall < 0.03, JSON.stringify(lacking));
    t.is((await roundOf(40, 0.9)).growth, 40);
  }));

for (const [planned, outcome] of [
  [40, "grows"],
  [200, "shrinks"],
]) {
  test(`a last round of ${planned} pairs ${outcome}, and then meets tol with little to spare`, (t) =>
    fromCoarse(async (pairs, sketch, exact) => {
      const [tol, known, residual] = [3e-7, pairs.rank, await exact(pairs.rank)];
      const run = { pairs, settings: { tol, maxRank: 1000 }, monitor: { checks: [{ residual }] } };
      const plan = { growth: planned, reduction: 0.02, error: tol / 10, isLast: true, requiredFall: tol / residual };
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
    await sketch.measure(64, tol);
    for (const rank of [top - 40, top - 36, top - 20, top - 34, top - 50]) {
      const [wanted, before] = [await exact(rank), pairs.rank];
      const { residual, bound } = await sketch.tryRank(rank, tol);
      t.true(Math.abs(residual / wanted - 1) < 0.1, `${rank}: ${residual} for ${wanted}`);
      t.is(pairs.rank, bound <= tol ? rank : before);
    }
    t.is(pairs.rank, top - 20);
  }));
