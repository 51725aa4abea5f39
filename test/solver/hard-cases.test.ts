import test from "ava";
import ndarray from "ndarray";
import { benchmarkProblem } from "../../src/index.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { Random } from "../../src/support/random.js";
import { denseResidual } from "../support/direct.js";
import { banded, laplacian, scaledDense } from "../support/equations.js";
import { createSolver } from "../support/low-rank.js";

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());

const stochastic = benchmarkProblem("exp1", { level: 4, variables: 5, degree: 3 });
const vector = (length, entry) => Float64Array.from({ length }, (_, at) => entry(at));

function mapEntries(matrix, map) {
  const rowOf = (entry) => matrix.rowPointers.findLastIndex((start) => start <= entry);
  return {
    ...matrix,
    values: matrix.values.map((value, entry) => map(value, rowOf(entry), matrix.columnIndices[entry])),
  };
}

function subdomains() {
  const random = new Random(1);
  const cell = (part, at) => Number(Math.floor((at * 4) / 101) === part);
  const K = [0, 1, 2, 3].map((part) =>
    banded(100, {
      "-1": (row) => -cell(part, row),
      0: (row) => cell(part, row) + cell(part, row + 1),
      1: (row) => -cell(part, row + 1),
    }),
  );
  const G = K.map(() => banded(120, { 0: () => 10 ** (4 * random.uniform() - 2) }));
  return { K, G, f: vector(100, () => 1), g: vector(120, () => 1) };
}

const I = identityCsr(100);
const interior = vector(100, (at) => Number(at > 0));
const repeated = (first, second) => [...new Array(40).fill(first), ...new Array(40).fill(second)];

const WELL_POSED = {
  "unknowns in very different units": [
    {
      ...stochastic,
      K: stochastic.K.map((matrix) =>
        mapEntries(matrix, (value, _, column) => value * 10 ** (10 * Math.sin(column ** 2))),
      ),
    },
    40,
  ],
  "subdomains of high contrast": [subdomains(), 8],
  "two terms, each repeated forty times": [
    { K: repeated(laplacian(100), I), G: repeated(I, laplacian(100)), f: interior, g: interior },
    14,
  ],
};

for (const [name, [problem, mostRank]] of Object.entries(WELL_POSED)) {
  test.serial(`an equation with ${name} is solved`, async (t) => {
    const result = await solver.solve(problem);
    t.true(result.converged && result.rank <= mostRank, result.message);
    t.true(denseResidual(problem, result) <= 1e-6);
  });
}

test.serial("factors that meet the tolerance are converged even if the solve is then aborted", async (t) => {
  for (let seed = 0; seed < 10; seed++) {
    const controller = new AbortController();
    const onProgress = ({ relativeResidual }) => void (relativeResidual < 0.99e-4 && controller.abort());
    t.true((await solver.solve(stochastic, { tol: 1e-4, seed, signal: controller.signal, onProgress })).converged);
  }
});

test.serial("a start that is far too large is set aside", async (t) => {
  const { V, W } = await solver.solve(stochastic, { tol: 1e-2 });
  for (const factor of [1e16, 1e200])
    t.true((await solver.solve(stochastic, { initial: { V: scaledDense(V, factor), W } })).converged);
});

test.serial("a right-hand side that cancels to rounding error is named as such", async (t) => {
  const columns = (entry) => ndarray(vector(200, entry), [100, 2]);
  const f = columns((at) => Math.sin(at >> 1) * (at & 1 ? -1 - 1e-13 : 1));
  const result = await solver.solve({ K: [laplacian(100)], G: [I], f, g: columns((at) => Math.cos(at >> 1)) });
  t.like(result, { converged: false, stopReason: "rounding" });
});
