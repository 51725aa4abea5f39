// The default method on each structure, however the equation is written down.
import test from "ava";
import { csrFromTriplets } from "../../src/index.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { describeProblem } from "../../src/solver/describe.js";
import { Random } from "../../src/support/random.js";
import { denseResidual, entriesOf } from "../support/direct.js";
import { banded, diffusion, laplacian, sameBits, scaled } from "../support/equations.js";
import { createSolver } from "../support/low-rank.js";

const solver = createSolver({ threads: 2 });
test.after.always(() => solver.close());

const [ROWS, COLUMNS] = [210, 160];
const diagonal = (size, entry) => banded(size, { 0: entry });
const withSources = (K, G) => ({
  K,
  G,
  f: Float64Array.from({ length: K[0].rows }, (_, row) => 1 + Math.sin(row / 30)),
  g: Float64Array.from({ length: G[0].rows }, (_, row) => 2 + Math.cos(row / 20)),
});

function fromEntries(size, entries) {
  const [rowIndices, columnIndices, values] = [0, 1, 2].map((at) => entries.map((entry) => entry[at]));
  return csrFromTriplets({ rows: size, columns: size, rowIndices, columnIndices, values });
}

/** A spring between every row and the one 7 further on makes a side that is not banded. */
const wide = (matrix) =>
  fromEntries(ROWS, [...entriesOf(matrix), ...entriesOf(banded(ROWS, { "-7": -900, 0: 1800, 7: -900 }))]);
const third = (at) => diffusion(ROWS, (x) => Number(Math.floor(3 * x) === at));
const contrasts = (seed) => {
  const random = new Random(seed);
  return diagonal(COLUMNS, () => 1e4 ** (random.uniform() - 0.5));
};
const powers = (size, power) => [
  scaled(
    diffusion(size, (x) => x ** power),
    8 ** power,
  ),
  diagonal(size, (row) => ((row + 1) / size) ** power),
];

/** Fluxes, then pressures, on a line. */
function saddlePoint() {
  const cells = 100;
  const fluxes = cells + 1;
  const onFluxes = (entry) =>
    fromEntries(
      fluxes + cells,
      Array.from({ length: fluxes }, (_, at) => [at, at, entry(at / cells)]),
    );
  const divergence = Array.from({ length: 2 * cells }, (_, at) => [
    fluxes + (at >> 1),
    (at + 1) >> 1,
    at % 2 ? cells : -cells,
  ]);
  const leading = fromEntries(fluxes + cells, [
    ...entriesOf(onFluxes(() => 1)),
    ...divergence,
    ...divergence.map(([i, j, value]) => [j, i, value]),
  ]);
  const K = [leading, onFluxes((x) => 0.3 * Math.cos(3 * x)), onFluxes((x) => 0.2 * Math.sin(7 * x))];
  return withSources(K, [
    identityCsr(COLUMNS),
    banded(COLUMNS, { "-1": 0.5, 1: 0.5 }),
    banded(COLUMNS, { "-13": 0.5, 13: 0.5 }),
  ]);
}

const KINDS = {
  "a sweep over conductivities": [
    withSources([0, 1, 2].map(third), [identityCsr(COLUMNS), contrasts(1), contrasts(2)]),
    { preconditioner: "sweep", indefinite: false },
  ],
  "a sweep through resonances": [
    withSources(
      [wide(laplacian(ROWS)), identityCsr(ROWS)],
      [identityCsr(COLUMNS), diagonal(COLUMNS, (row) => -9.1 * row)],
    ),
    { preconditioner: "sweep", indefinite: true },
  ],
  "time stepping with a changing coefficient": [
    withSources(
      [identityCsr(ROWS), scaled(wide(laplacian(ROWS)), 0.1), scaled(third(0), 0.09)],
      [
        banded(COLUMNS, { "-1": -COLUMNS, 0: COLUMNS }),
        identityCsr(COLUMNS),
        diagonal(COLUMNS, (row) => Math.sin(row / 9)),
      ],
    ),
    { preconditioner: "banded", indefinite: false },
  ],
  "a separable coefficient": [
    withSources(
      [0, 1, 2].flatMap((power) => powers(ROWS, power)),
      [0, 1, 2].flatMap((power) => powers(COLUMNS, power).toReversed()),
    ),
    { preconditioner: "all-terms", indefinite: false },
  ],
  "a saddle point": [saddlePoint(), { preconditioner: "mean-based", indefinite: true }],
};

/** The same equation with its terms shuffled and scaled, its nodes renumbered, and perhaps its sides exchanged. */
function rewritten({ K, G, f, g }, seed) {
  const random = new Random(seed);
  const shuffled = (count) =>
    Array.from({ length: count }, (_, at) => [random.uniform(), at])
      .sort(([a], [b]) => a - b)
      .map(([, at]) => at);
  const terms = shuffled(K.length);
  const side = (matrices, source, scaleOf) => {
    const places = shuffled(source.length);
    const renumbered = (matrix, scale) =>
      fromEntries(
        source.length,
        [...entriesOf(matrix)].map(([i, j, value]) => [places[i], places[j], scale * value]),
      );
    return [
      terms.map((term) => renumbered(matrices[term], scaleOf(term))),
      source.map((_, at) => source[places.indexOf(at)]),
    ];
  };
  const [left, right] = [side(K, f, (term) => (-50) ** term), side(G, g, (term) => -((-50) ** -term))];
  const [first, second] = seed % 2 ? [right, left] : [left, right];
  return { K: first[0], G: second[0], f: first[1], g: second[1] };
}

for (const [name, [problem, expected]] of Object.entries(KINDS)) {
  test.serial(`${name} is recognised and solved in any order, sign, scaling and numbering`, async (t) => {
    const plain = await solver.solve(problem);
    for (const [written, tol] of [
      [problem, 1e-9],
      [rewritten(problem, 1), 1e-6],
      [rewritten(problem, 2), 1e-6],
    ]) {
      const result = await solver.solve(written, { tol });
      t.like(result, { converged: true, ...expected });
      t.true(denseResidual(written, result) <= tol);
      if (written !== problem)
        t.true(Math.abs(result.rank - plain.rank) <= 2 + 0.15 * plain.rank, `${result.rank}, ${plain.rank}`);
    }
  });
}

test.serial("a sweep gives the same bits on one thread, goes on from a warm start, and keeps to maxRank", async (t) => {
  const [problem] = KINDS["a sweep through resonances"];
  await using alone = createSolver({ threads: 1 });
  const rough = await solver.solve(problem, { tol: 1e-3 });
  t.true(sameBits(rough, await alone.solve(problem, { tol: 1e-3 })));
  t.true(denseResidual(problem, await solver.solve(problem, { tol: 1e-8, initial: rough })) <= 1e-8);
  t.like(await solver.solve(problem, { maxRank: 5 }), { stopReason: "max-rank" });
});

test.serial("a sweep that hits a resonance exactly is not converged", async (t) => {
  const eigenvalue = 4 * ((ROWS + 1) * Math.sin(Math.PI / 2 / (ROWS + 1))) ** 2;
  const problem = withSources(
    [laplacian(ROWS), identityCsr(ROWS)],
    [identityCsr(COLUMNS), diagonal(COLUMNS, (row) => (-eigenvalue * row) / 50)],
  );
  t.regex((await solver.solve(problem)).stopReason, /singular|rounding/);
});

test.serial("where the first choice crawls, the next one takes over the pairs", async (t) => {
  // No term is stronger than the leading one, but the second nearly cancels it.
  const nearlyOne = diagonal(COLUMNS, (row) => 1e-6 ** (row / COLUMNS) - 1);
  const problem = withSources([laplacian(ROWS), diffusion(ROWS, (x) => 1 - x ** 6)], [identityCsr(COLUMNS), nearlyOne]);
  t.like(await describeProblem(problem), {
    preconditioner: "mean-based",
    structure: ["one leading term", "K banded", "G diagonal"],
  });
  const result = await solver.solve(problem);
  t.true(result.converged && result.preconditioner !== "mean-based" && denseResidual(problem, result) <= 1e-6);
  t.like(await solver.solve(problem, { preconditioner: "mean-based", maxRank: 16 }), { preconditioner: "mean-based" });
});

test.serial("a preconditioner that does not apply is refused, with those that do", async (t) => {
  const [problem] = KINDS["a separable coefficient"];
  await t.throwsAsync(solver.solve(problem, { preconditioner: "sweep" }), {
    message: /sweep does not apply.*all-terms/,
  });
});
