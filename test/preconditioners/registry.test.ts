// Every entry of the registry by itself, on every sample equation that it applies to, against dense algebra.
import test from "ava";
import { orthonormalise } from "../../src/blocks/orthonormalise.js";
import { gmres } from "../../src/krylov/gmres.js";
import { KrylovLog, Stop } from "../../src/krylov/krylov.js";
import { operatorOf } from "../../src/operator/apply.js";
import { analyseEquation } from "../../src/operator/equation.js";
import { reduce } from "../../src/operator/project.js";
import { opposite, SIDES } from "../../src/operator/side.js";
import * as registry from "../../src/preconditioners/registry.js";
import { checkProblem, equationInput } from "../../src/solver/problem.js";
import { distance, poolFor, rowsIn, table } from "../support/blocks.js";
import { gaussianSolve, sparseRows } from "../support/direct.js";
import { SAMPLES } from "./samples.js";

const onPool = poolFor(test);
const RANK = 5;
/** Every entry meets the same random blocks, so each sample is solved densely, and without help, only once. */
const REFERENCES = Object.fromEntries(Object.keys(SAMPLES).map((name) => [name, {}]));

/** `X` of `sum_i K_i X (Q^T G_i Q)^T = R`, from the dense Kronecker system. */
function denseHalfStep(K, G, Q, R) {
  const size = R.length * RANK;
  const system = table(size, size, () => 0);
  for (const [term, left] of K.map(sparseRows).entries()) {
    const right = sparseRows(G[term]);
    const images = table(Q.length, RANK, (i, b) => right[i].reduce((sum, entry, k) => sum + entry * Q[k][b], 0));
    const C = table(RANK, RANK, (a, b) => Q.reduce((sum, row, i) => sum + row[a] * images[i][b], 0));
    for (let p = 0; p < size; p++) {
      for (let q = 0; q < size; q++)
        system[p][q] += left[Math.floor(p / RANK)][Math.floor(q / RANK)] * C[p % RANK][q % RANK];
    }
  }
  const x = gaussianSolve(system, R.flat());
  return table(R.length, RANK, (i, a) => x[i * RANK + a]);
}

/** One half-step by GMRES, with the entry and without. Undefined where the entry does not apply. */
function halfStep(entry, problem, side, references) {
  return onPool(async (space) => {
    const equation = {
      ...(await analyseEquation(space, await equationInput(checkProblem(problem)))),
      allowsSingle: false,
    };
    if (!entry.applies(equation)) return undefined;
    const preconditioner = entry.setUp(equation, side);
    const q = space.fillRandom(space.block(equation[opposite(side)].size, RANK));
    orthonormalise(space, q);
    const reduced = reduce(equation[opposite(side)], q);
    const r = space.fillRandom(space.block(equation[side].size, RANK));
    const { solve } = await preconditioner.forHalfStep(reduced, false);
    const iterate = async (precondition) => {
      const [x, log] = [r.like().clear(), new KrylovLog(space)];
      await gmres({ apply: operatorOf(equation[side], reduced).apply, precondition }, x, r, new Stop(log, 1e-11, 600));
      // The equation was scaled, and its right-hand side with it.
      const X = await rowsIn(x.scale(equation.sign * 2 ** (equation.exponent - equation.rhs.exponent)));
      return { X, iterations: log.iterations.value };
    };
    const directions = r.like();
    preconditioner.directions(directions, r);
    const { K, G } = side === "left" ? problem : { K: problem.G, G: problem.K };
    references[side] ??= {
      plain: await iterate((_, v) => v),
      expected: denseHalfStep(K, G, await rowsIn(q), await rowsIn(r)),
    };
    const helped = await iterate(solve);
    return { ...references[side], cost: entry.cost(equation), helped, directions: await rowsIn(directions) };
  });
}

for (const [key, entry] of Object.entries(registry)) {
  test.serial(`${key} leads to the dense half-step, and cuts the iterations on some sample fourfold`, async (t) => {
    let bestGain = 0;
    for (const [name, problem] of Object.entries(SAMPLES)) {
      for (const side of SIDES) {
        const found = await halfStep(entry, problem, side, REFERENCES[name]);
        if (!found) continue;
        const label = `${name}, ${side}`;
        t.true(found.cost > 0, label);
        t.true(distance(found.helped.X, found.expected) < 1e-7, label);
        t.true(found.directions.flat().every(Number.isFinite) && found.directions.flat().some(Boolean), label);
        bestGain = Math.max(bestGain, found.plain.iterations / found.helped.iterations);
      }
    }
    t.true(bestGain >= 4, `the best gain is ${bestGain}`);
  });
}
