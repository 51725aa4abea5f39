import test from "ava";
import { benchmarkProblem, createSolver, type Problem, type SolveResult } from "../../src/index.js";
import { loadAddon, nativeKernels } from "../../src/kernels/native.js";
import { nativePreparation } from "../../src/kernels/native-preparation.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { type Conditioned, condition } from "../../src/solver/conditioning/conditioned.js";
import { PacedLoops } from "../../src/solver/conditioning/sides.js";
import { checkProblem, equationInput } from "../../src/solver/problem.js";
import { Random } from "../../src/support/random.js";
import {
  type AwkwardSide,
  addToSolution,
  fromEntries,
  type Holding,
  hold,
  mass,
  problemOf,
  randomScales,
  rescale,
  sideOf,
  springs,
  stiffness,
  sylvesterSides,
} from "../support/awkward.js";
import { denseProduct, denseResidual, directSolve, entriesOf } from "../support/direct.js";
import { banded, laplacian, lyapunovLike, scaledDense } from "../support/equations.js";

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());

/** The low-rank path is asked for by its preconditioner. */
const PATHS = [{}, { preconditioner: "shifted" }] as const;

async function conditioned(problem: Problem, onResume?: () => void): Promise<Conditioned> {
  const addon = loadAddon();
  const pacer = new PacedLoops({ kernels: nativeKernels(addon), preparation: nativePreparation(addon) }, onResume);
  return condition(pacer, await equationInput(checkProblem(problem)), async () => undefined);
}

function largestError(
  result: SolveResult,
  expected: (row: number, column: number) => number,
  scale = (_: number) => 1,
) {
  const U = denseProduct(result);
  let largest = 0;
  for (let row = 0; row < U.shape[0]; row++) {
    for (let column = 0; column < U.shape[1]; column++)
      largest = Math.max(largest, Math.abs(U.get(row, column) - expected(row, column)) / (scale(row) * scale(column)));
  }
  return largest;
}

const line = (rows: number, columns: number): AwkwardSide[] =>
  sylvesterSides([stiffness(rows), stiffness(columns)], mass);

const HOLDINGS: [Holding, number?][] = [
  ["penalty", 1e9],
  ["penalty", 1e14],
  ["penalty", 1e30],
  ["unit rows"],
  ["unit rows and columns"],
];

for (const [how, penalty] of HOLDINGS) {
  test.serial(`ends held by ${how} ${penalty ?? ""} give the solution of the inner nodes`, async (t) => {
    for (const both of [true, false]) {
      const sides = line(14, 11);
      hold(sides[0], [0, 13], 0, how, penalty);
      if (both) hold(sides[1], [0, 10], 1, how, penalty);
      const inner = directSolve(problemOf(line(12, both ? 9 : 11)));
      const expected = (row: number, column: number): number =>
        sides[0].held.includes(row) || sides[1].held.includes(column) ? 0 : inner.get(row - 1, column - Number(both));
      for (const path of PATHS) {
        const result = await solver.solve(problemOf(sides), { ...path, tol: 1e-10 });
        t.like(result, { converged: true, eliminated: { rows: 2, columns: both ? 2 : 0 } });
        t.regex(result.message, both ? /eliminated.* 2 rows and 2 columns of U/ : /eliminated.* 2 rows of U/);
        t.true(largestError(result, expected) < 1e-8);
        t.true((await solver.exactResidual(problemOf(sides), result)) <= 1e-10);
      }
    }
  });
}

test.serial("penalties with values give the solution of the equation as it is written", async (t) => {
  for (const [left, right] of [
    [1e30, 0],
    [1e16, 1e16],
    [1e12, 1e25],
  ]) {
    const sides = line(9, 8);
    hold(sides[0], [0, 8], 0, "penalty", left);
    if (right) hold(sides[1], [0], 1, "penalty", right);
    const zeroAtEdge = directSolve(problemOf(sides));
    const values = sides.map(({ units }) => units.map((_, node) => 1 + node / 4));
    addToSolution(sides, values);
    const result = await solver.solve(problemOf(sides), { tol: 1e-10 });
    t.like(result, { converged: true, eliminated: { rows: 2, columns: right ? 1 : 0 } });
    t.true(
      largestError(result, (row, column) => zeroAtEdge.get(row, column) + values[0][row] * values[1][column]) < 1e-8,
    );
  }
});

test.serial("an eliminated penalty keeps its value beside one that is too weak to eliminate", async (t) => {
  const sides = line(9, 8);
  hold(sides[0], [0], 0, "penalty", 1e8);
  hold(sides[0], [8], 0, "penalty", 1e7);
  addToSolution(
    sides,
    sides.map(({ units }) => units),
  );
  const [result, X] = [await solver.solve(problemOf(sides)), directSolve(problemOf(sides))];
  t.like(result, { converged: true, eliminated: { rows: 1, columns: 0 } });
  t.true(largestError(result, (row, column) => X.get(row, column)) < 1e-4);
});

test.serial("a large stochastic problem keeps the values that its unit rows prescribe", async (t) => {
  const [rows, columns] = [1700, 80];
  const K = [stiffness(rows), stiffness(rows, (at) => 0.3 * Math.cos(at / 500))];
  const sides = [
    sideOf(K, () => 1e-6),
    sideOf([identityCsr(columns), banded(columns, { "-1": 0.5, 1: 0.5 })], (at) => Number(!at)),
  ];
  hold(sides[0], [0, rows - 1], 0, "unit rows");
  sides[0].loads[0][0] = 3;
  const problem = problemOf(sides);
  const ranks: number[] = [];
  const result = await solver.solve(problem, {
    onProgress: ({ rank, factors }) => void ranks.push(rank - factors().V.shape[1]),
  });
  t.like(result, { converged: true, eliminated: { rows: 2, columns: 0 } });
  t.true(ranks.length > 0 && ranks.every((difference) => difference === 0));
  const U = denseProduct(result);
  t.true(Math.abs(U.get(0, 0) - 3) < 1e-13 && Math.abs(U.get(0, 1)) < 1e-13 && U.get(rows - 1, 0) === 0);
  t.true(denseResidual(problem, result) <= 1.1e-6);
  t.like(await solver.solve(problem, { maxRank: 2 }), { stopReason: "max-rank", rank: 2 });
  t.like(await solver.solve(problem, { tol: 1e-4, initial: result, dense: "never" }), {
    converged: true,
    innerIterations: 0,
  });

  const wrong = { V: scaledDense(result.V, 1), W: result.W };
  wrong.V.set(rows - 1, 0, 1);
  t.true(Math.abs((await solver.exactResidual(problem, wrong)) / denseResidual(problem, wrong) - 1) < 1e-9);
});

test.serial("a penalty on one side is found beside unit rows on the other", async (t) => {
  const sides = line(10, 12);
  hold(sides[0], [0], 0, "penalty");
  hold(sides[1], [0, 11], 1, "unit rows");
  t.like(await solver.solve(problemOf(sides)), { converged: true, eliminated: { rows: 1, columns: 2 } });
});

test.serial("a penalty is found among states in units that differ more than it does from them", async (t) => {
  const sides = line(12, 12);
  for (const [at, side] of sides.entries()) {
    hold(side, [0, 11], at, "penalty", 1e12);
    rescale(side, "similar", new Float64Array(12).fill(1).fill(1e-9, 1, 6));
  }
  t.like(await solver.solve(problemOf(sides)), { converged: true, eliminated: { rows: 2, columns: 2 } });
});

test.serial("every state's variance is right in any units", async (t) => {
  const gramian = (): AwkwardSide[] =>
    sylvesterSides([springs(6, 0.5), springs(6, 0.5)], identityCsr, (node) => Number(node === 6));
  const X = directSolve(problemOf(gramian()));
  for (const [seed, spread] of [1e2, 1e4, 1e8, 1e14].entries()) {
    const [sides, scales] = [gramian(), randomScales(new Random(seed), 12, spread)];
    for (const side of sides) rescale(side, "similar", scales);
    for (const path of PATHS) {
      const result = await solver.solve(problemOf(sides), { ...path, tol: 1e-8 });
      t.true(result.converged ? denseResidual(problemOf(sides), result) <= 1e-8 : result.stopReason === "rounding");
      const expected = (row: number, column: number): number => X.get(row, column) * scales[row] * scales[column];
      t.true(largestError(result, expected, (node) => scales[node] * Math.sqrt(X.get(node, node))) < 1e-6, `${spread}`);
    }
  }
});

test.serial("a whole region in other units is solved as accurately as the rest", async (t) => {
  const gramian = (): AwkwardSide[] => sylvesterSides([stiffness(200), stiffness(200)]);
  const X = denseProduct(await solver.solve(problemOf(gramian()), { tol: 1e-10 }));
  const [sides, scales] = [gramian(), new Float64Array(200).fill(1).fill(1e-8, 100)];
  for (const side of sides) rescale(side, "similar", scales);
  const result = await solver.solve(problemOf(sides), { tol: 1e-6 });
  const expected = (row: number, column: number): number => X.get(row, column) * scales[row] * scales[column];
  t.true(result.converged, result.message);
  t.true(largestError(result, expected, (node) => scales[node] * Math.sqrt(X.get(node, node))) < 1e-5);
});

test.serial("the loads of a weak penalty do not loosen the tolerance of the other nodes", async (t) => {
  const K = [stiffness(60), stiffness(60, (at) => 0.6 * Math.cos(at / 7))];
  const G = [identityCsr(20), banded(20, { "-1": 0.5, 1: 0.5 })];
  const sides = [sideOf(K, () => 0.01), sideOf(G, (at) => Number(!at))];
  hold(sides[0], [0, 59], 0, "penalty", 1e6);
  sides[0].loads[0][0] = 1e6;
  const [problem, tol] = [problemOf(sides), 1e-6];
  const [result, X] = [await solver.solve(problem, { tol }), directSolve(problem)];
  t.like(result, { converged: true, eliminated: { rows: 0, columns: 0 } });
  t.true(largestError(result, (row, column) => X.get(row, column)) < 1e-4);
  t.true((await solver.solve(problem, { tol: 1e-13 })).converged);
});

test.serial("penalties are found in a term of their own, and in every term", async (t) => {
  const inner = directSolve(problemOf(line(9, 7)));
  const apart = line(10, 7);
  apart[0].matrices.push(fromEntries(10, [[9, 9, 1e30]]));
  apart[1].matrices.push(identityCsr(7));
  const everywhere = line(10, 7);
  for (const term of [0, 1]) hold(everywhere[0], [9], term, "penalty");
  for (const sides of [apart, everywhere]) {
    const result = await solver.solve(problemOf(sides), { tol: 1e-10 });
    t.like(result, { converged: true, eliminated: { rows: 1, columns: 0 } });
    t.true(largestError(result, (row, column) => (row < 9 ? inner.get(row, column) : 0)) < 1e-8);
  }
});

test("the sides of a Lyapunov equation stay mirror images, and symmetric matrices symmetric", async (t) => {
  for (const how of ["similar", "congruent", "rows", "columns"] as const) {
    const sides = line(30, 30);
    for (const side of sides) rescale(side, how, randomScales(new Random(1), 30, 1e9));
    const { input, keepsSymmetry } = await conditioned(problemOf(sides));
    t.true(keepsSymmetry && input.units !== undefined, how);
    t.deepEqual(input.K, input.G.toReversed(), how);
    t.deepEqual(input.f, input.g, how);
    const entries = [...entriesOf(input.K[0])];
    const sizes = entries.map(([, , value]) => Math.abs(value));
    t.true(Math.max(...sizes) < 1e3 * Math.min(...sizes), how);
    const mirrored = entries.map(([row, column, value]) => [column, row, value]);
    if (how === "congruent") t.deepEqual(fromEntries(30, mirrored).values, input.K[0].values);
  }
});

test("a long chain is equilibrated to the same matrix in any units", async (t) => {
  const unitsLeftFrom = async (seed: number): Promise<Float64Array> => {
    const sides = sylvesterSides([springs(50, 0.5), springs(50, 0.5)]);
    const scales = randomScales(new Random(seed), 100, 1e8);
    for (const side of sides) rescale(side, "similar", scales);
    const { weights } = (await conditioned(problemOf(sides))).input.units.left;
    return weights.map((weight, node) => weight / scales[node]);
  };
  const [first, second] = [await unitsLeftFrom(1), await unitsLeftFrom(2)];
  const ratios = first.map((value, node) => value / second[node]);
  // Each scale is rounded to a power of two.
  t.true(Math.max(...ratios) <= 4 * Math.min(...ratios));
});

test("well-scaled equations are solved as they are given", async (t) => {
  const ones = (size: number): Float64Array => new Float64Array(size).fill(1);
  const withSide = (K, G): Problem => ({ K, G, f: ones(K[0].rows), g: ones(G[0].rows) });
  const [L, I] = [laplacian(40), identityCsr(40)];
  const constraints = Array.from({ length: 10 }, (_, at) => [
    [at, at, 1],
    [at + 10, at + 10, 1],
    ...[at, at + 10].flatMap((flux) => [
      [flux, at + 20, 1000],
      [at + 20, flux, 1000],
    ]),
  ]);
  const problems: Record<string, Problem> = {
    stochastic: benchmarkProblem("exp2", { level: 3, variables: 3, degree: 2 }),
    convection: benchmarkProblem("convection-diffusion", { level: 3, variables: 3, degree: 2 }),
    lyapunov: lyapunovLike(50, 0.5),
    "high contrast": withSide([stiffness(40, (at) => (at < 20 ? 1 : 1e8))], [I]),
    "saddle point": withSide([fromEntries(30, constraints.flat())], [I]),
    sweep: withSide([L, mass(40)], [I, banded(40, { 0: (row) => 10 ** (row / 4 - 5) })]),
    "time steps": withSide([I, L], [banded(40, { "-1": -40, 0: 40 }), I]),
  };
  for (const [name, problem] of Object.entries(problems)) {
    const { input, defect } = await conditioned(problem);
    t.true(!defect && input.K[0].values === problem.K[0].values && input.G[0].values === problem.G[0].values, name);
  }
});

test.serial("rows that are free, or that cannot be satisfied, are named", async (t) => {
  const withoutRows = (load: number): Problem => {
    const sides = line(12, 5);
    hold(sides[0], [3, 4, 5, 9], -1, "unit rows and columns");
    sides[0].loads[0][9] = load;
    return problemOf(sides);
  };
  const free = await solver.solve(withoutRows(0));
  t.like(free, { converged: false, stopReason: "singular" });
  t.regex(free.message, /leaves U free in rows 3 to 5, 9 \(counted from 0\)/);
  t.true(denseResidual(withoutRows(0), free) <= 1e-6);
  const unsolvable = await solver.solve(withoutRows(1));
  t.like(unsolvable, { converged: false, stopReason: "singular" });
  t.regex(unsolvable.message, /no solution.* row 9 /);

  const [gap, I] = [banded(4, { 0: (row) => Number(row !== 2) }), identityCsr(4)];
  const corner = await solver.solve({ K: [gap, I], G: [I, gap], f: [1, 1, 1, 1], g: [1, 1, 1, 1] });
  t.regex(corner.message, /no solution.* row 2 in column 2 /);
});

test.serial("the event loop turns while a large equation is conditioned", async (t) => {
  const size = 200_000;
  const scales = randomScales(new Random(1), size, 1e8);
  const tridiagonal = {
    rows: size,
    columns: size,
    rowPointers: Int32Array.from({ length: size + 1 }, (_, row) => 3 * row),
    columnIndices: Int32Array.from({ length: 3 * size }, (_, at) => (Math.floor(at / 3) + (at % 3) + size - 1) % size),
    values: new Float64Array(3 * size),
  };
  for (const [at, column] of tridiagonal.columnIndices.entries())
    tridiagonal.values[at] = (at % 3 === 1 ? 3 : -1) * scales[Math.floor(at / 3)] * scales[column];
  let turns = 0;
  const { input } = await conditioned({ K: [tridiagonal], G: [identityCsr(1)], f: scales, g: [1] }, () => turns++);
  t.true(turns > 0 && input.units !== undefined);
});
