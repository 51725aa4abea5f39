// A half-step has many forms, by the count and the places of its active pairs, their precision, and the room it needs.
import test from "ava";
import { Workspace } from "../../src/blocks/workspace.js";
import { benchmarkProblem } from "../../src/index.js";
import { ActivePairs } from "../../src/lowrank/active-pairs.js";
import { relax } from "../../src/lowrank/half-step.js";
import { Pairs } from "../../src/lowrank/pairs.js";
import { prepareEquation } from "../../src/preconditioners/choose.js";
import { Engine } from "../../src/solver/engine.js";
import { DEFAULTS } from "../../src/solver/options.js";
import { checkProblem, equationInput } from "../../src/solver/problem.js";
import { asMatrices, exportFactors, importFactors } from "../../src/solver/transfer.js";
import { Random } from "../../src/support/random.js";
import { norm, rowsOf } from "../support/direct.js";

const engine = new Engine({ threads: 2 });
test.after.always(() => engine.close());

const RANK = 80;
const exchanged = ({ K, G, f, g }) => ({ K: G, G: K, f: g, g: f });

function dot(x, y) {
  let sum = 0;
  for (let at = 0; at < x.length; at++) sum += x[at] * y[at];
  return sum;
}

function addSparse(out, { rows, rowPointers, columnIndices, values }, x, scale, transposed) {
  for (let row = 0; row < rows; row++) {
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) {
      if (transposed) out[columnIndices[at]] += scale * values[at] * x[row];
      else out[row] += scale * values[at] * x[columnIndices[at]];
    }
  }
  return out;
}

/** `‖R q‖`, where `V` and `W` are lists of rows. */
function residualAlong({ K, G, f, g }, V, W, q) {
  const along = dot(rowsOf(g).flat(), q);
  const out = rowsOf(f).map(([entry]) => entry * along);
  for (const [term, left] of K.entries()) {
    const image = addSparse(new Float64Array(q.length), G[term], q, 1, true);
    const weights = new Float64Array(RANK);
    for (const [at, row] of W.entries()) for (let pair = 0; pair < RANK; pair++) weights[pair] += image[at] * row[pair];
    const combined = Float64Array.from(V, (row) => dot(row, weights));
    addSparse(out, left, combined, -1, false);
  }
  return norm(out);
}

/** Relaxes `count` of some random pairs, and gives the factors before and after as lists of rows. */
function relaxRandomPairs(problem, random, { side, count, start, roundedShare }) {
  const checked = checkProblem(problem);
  const shuffled = Array.from({ length: RANK }, (_, pair) => [random.uniform(), pair]).sort(([a], [b]) => a - b);
  const columns = shuffled
    .slice(0, count)
    .map(([, pair]) => pair)
    .sort((a, b) => a - b);
  const filled = (rows) => ({
    rows,
    columns: RANK,
    data: new Float64Array(rows * RANK).map(() => random.uniform() - 0.5),
  });
  return engine.submit(Number.POSITIVE_INFINITY, {}, async (stream) => {
    const pairs = new Pairs(await prepareEquation(new Workspace(stream, 1), await equationInput(checked), DEFAULTS));
    const current = async () => {
      await stream.flush();
      const { V, W } = asMatrices(await exportFactors(pairs.equation, pairs.range(0, RANK)));
      return { left: rowsOf(V), right: rowsOf(W) };
    };
    pairs.allowedNoise = (totalSize) => 2 ** -24 * totalSize * Math.sqrt(roundedShare);
    await importFactors(pairs, [filled(checked.rows), filled(checked.columns)]);
    await pairs.sizes();
    const before = await current();
    {
      using active = ActivePairs.of(pairs, columns);
      await relax(active, side, { tolerance: 1e-6, start });
    }
    return { before, after: await current(), columns, head: pairs.doublePairs };
  });
}

// So many terms that 45 columns of their products do not fit the room for them, in either precision.
const size = { level: 5, variables: 110, degree: 1 };
const stochastic = benchmarkProblem("exp1", size);
const PROBLEMS = {
  exp1: stochastic,
  "exp1 with its sides exchanged": exchanged(stochastic),
  "convection-diffusion": benchmarkProblem("convection-diffusion", size),
};

for (const [name, problem] of Object.entries(PROBLEMS)) {
  test.serial(`a half-step on ${name} clears the residual along the active pairs, and leaves the others`, async (t) => {
    const random = new Random(name.length);
    let turn = Object.keys(PROBLEMS).indexOf(name);
    for (const side of ["left", "right"]) {
      for (const count of [1, 3, 45, 60, RANK]) {
        for (const roundedShare of [0, 0.7]) {
          const how = { side, count, roundedShare, start: ["fresh", "warm", "correction"][turn++ % 3] };
          const { before, after, columns, head } = await relaxRandomPairs(problem, random, how);
          const label = JSON.stringify(how);
          t.is(head < RANK, roundedShare > 0, label);

          const other = side === "left" ? "right" : "left";
          const weights = columns.map(() => random.uniform() + 0.5);
          const q = before[other].map((row) => columns.reduce((sum, pair, at) => sum + row[pair] * weights[at], 0));
          const seen = side === "left" ? problem : exchanged(problem);
          const [first, last] = [before, after].map((factors) => residualAlong(seen, factors[side], factors[other], q));
          t.true(last <= 1e-3 * first, `${label}: from ${first} to ${last}`);

          const fixed = before.left[0].map((_, pair) => pair).filter((pair) => !columns.includes(pair));
          const unchanged = (factor) =>
            after[factor].every((row, at) => fixed.every((pair) => row[pair] === before[factor][at][pair]));
          t.true(unchanged("left") && unchanged("right"), label);
        }
      }
    }
  });
}
