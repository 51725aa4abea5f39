// Screened products against whole ones, and screened solves against those in double precision, which screen nothing.
import test from "ava";
import { benchmarkProblem, createSolver, exactResidual } from "../../src/index.js";
import { addApplied } from "../../src/operator/apply.js";
import { leadingSquares } from "../../src/operator/image-squares.js";
import { projectStacked, reduce } from "../../src/operator/project.js";
import { screenProjection, termStrengths } from "../../src/operator/screening.js";
import { opposite, SIDES } from "../../src/operator/side.js";
import { prepareEquation } from "../../src/preconditioners/choose.js";
import { DEFAULTS } from "../../src/solver/options.js";
import { checkProblem, equationInput } from "../../src/solver/problem.js";
import { poolFor } from "../support/blocks.js";

const onPool = poolFor(test);
const solver = createSolver({ threads: 2 });
test.after.always(() => solver.close());

const problem = benchmarkProblem("exp1", { level: 5, variables: 10, degree: 4 });
const exchanged = ({ K, G, f, g }) => ({ K: G, G: K, f: g, g: f });
const gflopOf = ({ profile }) => profile.phases.reduce((sum, { gflop }) => sum + gflop, 0);

async function blockIn(space, { shape, data }, precision) {
  const block = space.block(shape[0], shape[1], precision);
  await block.write(data);
  return block;
}

test("a screened product is off by about its allowance at most, and by nothing without one", async (t) => {
  // `V` carries the sizes of the pairs, and `W` is orthonormal.
  const { V, W } = await solver.solve(problem, { tol: 1e-5 });
  await onPool(async (space) => {
    const equation = await prepareEquation(space, await equationInput(checkProblem(problem)), DEFAULTS);
    const factors = { left: await blockIn(space, V, "single"), right: await blockIn(space, W, "single") };
    for (const name of SIDES) {
      const [side, other, x, y] = [equation[name], equation[opposite(name)], factors[name], factors[opposite(name)]];
      const [strengths] = await termStrengths([side, x.copy("double")]);
      const times = (reduced, allowance) => {
        const out = x.like().clear();
        addApplied(side, out, 1, x, reduced, { allowance });
        return out;
      };
      const whole = times(reduce(other, y));
      const size = await whole.norm().read();
      const errorOf = (out) => out.addScaled(-1, whole).norm().read();
      t.true((await errorOf(times(reduce(other, y), { squares: 0, strengths }))) <= 1e-6 * size);
      for (const share of [1e-2, 1e-3, 1e-4]) {
        const allowance = { squares: (share * size) ** 2, strengths };
        const error = await errorOf(times(reduce(other, y), allowance));
        t.true(error > 0 && error <= 2 * share * size, `${name}, ${share}: ${error / size}`);
        const screen = screenProjection(other, y, { columnSquares: leadingSquares(side, x), floor: 0 }, allowance);
        t.is(screen !== undefined, name === "left");
        const byRows = await errorOf(times(projectStacked(other, y, y, { screen })));
        t.true(byRows <= 2 * share * size, `${name}, ${share}: ${byRows / size}`);
      }
    }
  });
});

test("precise columns spare a smooth vector the errors of rounding, in sums and in projections", async (t) => {
  const fine = benchmarkProblem("exp1", { level: 7, variables: 3, degree: 2 });
  const { V, W } = await solver.solve(fine, { tol: 1e-3, dense: "never" });
  await onPool(async (space) => {
    const { left, right } = await prepareEquation(space, await equationInput(checkProblem(fine)), DEFAULTS);
    const [x, y] = [await blockIn(space, V, "double"), await blockIn(space, W, "double")];
    const rough = space.fillRandom(x.like());
    const operations = {
      sum(precision, precise) {
        const out = x.like(x.rows, x.columns, precision).clear();
        addApplied(left, out, 1, x.copy(precision), reduce(right, y.copy(precision), true), { precise });
        return out;
      },
      projection: (precision, precise) =>
        projectStacked(left, x.copy(precision), rough.copy(precision), { precise }).block,
    };
    for (const [name, operation] of Object.entries(operations)) {
      const exact = operation("double");
      const errorOf = (out) => out.copy("double").addScaled(-1, exact).norm().over(exact.norm()).read();
      t.true((await errorOf(operation("single"))) > 1e-5, name);
      t.true((await errorOf(operation("single", x))) < 1e-6, name);
    }
  });
});

test("a screened solve may invert its leading term by multigrid", async (t) => {
  const result = await solver.solve(problem, { tol: 1e-6, sparseSolver: "multigrid" });
  t.like(result, { converged: true, sparseSolver: "multigrid" });
  t.true((await exactResidual(problem, result)) <= 1e-6);
});

for (const [label, equation] of Object.entries({
  exp1: problem,
  "exp1 with its sides exchanged": exchanged(problem),
})) {
  test(`${label} takes fewer operations when screened, at about the same rank`, async (t) => {
    const options = { tol: 1e-8, profile: true };
    const screened = await solver.solve(equation, options);
    const whole = await solver.solve(equation, { ...options, precision: "double" });
    t.true(screened.converged);
    t.true((await exactResidual(equation, screened)) <= options.tol);
    t.true(screened.rank <= 1.04 * whole.rank, `${screened.rank} against ${whole.rank}`);
    t.true(gflopOf(screened) < 0.8 * gflopOf(whole), `${gflopOf(screened)} against ${gflopOf(whole)}`);
  });
}
