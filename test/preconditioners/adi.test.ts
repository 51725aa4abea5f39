// Two-term equations by ADI, against dense algebra. No inner iteration means that ADI gave all the pairs.
import test from "ava";
import ndarray from "ndarray";
import { csrFromTriplets, identityCsr } from "../../src/linalg/csr.js";
import { weightedSum } from "../../src/sparse/csr-sum.js";
import { Random } from "../../src/support/random.js";
import { denseProduct, denseResidual, directSolve, entriesOf } from "../support/direct.js";
import {
  banded,
  gaussian,
  laplacian,
  relativeDifference,
  sameBits,
  scaled,
  scaledDense,
} from "../support/equations.js";
import { createSolver } from "../support/low-rank.js";

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());
const solve = (problem, options = {}) => solver.solve(problem, { preconditioner: "adi", ...options });

const inputs = (size, count, seed = 1) => gaussian(new Random(seed), size, count);
const mass = (size) => banded(size, { "-1": 1 / 6, 0: (row) => 1 + row / size, 1: 1 / 6 });
const lyapunov = (A, E, f, g = f) => ({ K: [A, E], G: [E, A], f, g });

/** Damped oscillators that drive each other: eigenvalues up to five times as far from the real axis as from zero. */
const oscillating = (size) =>
  banded(size, { "-1": (row) => (row % 2 ? -5 * row : 0), 0: (row) => row + 1, 1: (row) => (row % 2 ? 0.5 : 5 * row) });

function trapezoidal(A, step) {
  return [1, -1].map((sign) => weightedSum([identityCsr(A.rows), A], [1, sign * step]));
}

function kinds(size) {
  const [I, L, windy, B] = [identityCsr(size), laplacian(size), laplacian(size, 0.6), inputs(size, 2)];
  const other = size - 7;
  const sylvester = (A, C) => ({ K: [A, mass(size)], G: [identityCsr(other), C], f: B, g: inputs(other, 2, 2) });
  const [E, A] = trapezoidal(windy, 0.01);
  const [M, C] = trapezoidal(laplacian(other), 0.02);
  const opposed = ndarray(
    B.data.map((value, at) => (at % 2 ? -value : value)),
    B.shape,
  );
  return {
    Lyapunov: lyapunov(L, I, B),
    "Lyapunov with a mass matrix": lyapunov(scaled(L, -1), mass(size), scaledDense(B, -1), B),
    "Lyapunov with wind": lyapunov(windy, mass(size), B),
    "Lyapunov with complex eigenvalues": lyapunov(oscillating(size), I, B),
    "Lyapunov with an indefinite right-hand side": lyapunov(oscillating(size), I, B, opposed),
    "Lyapunov with an unsymmetric right-hand side": lyapunov(L, mass(size), B, inputs(size, 2, 2)),
    Stein: { K: [E, scaled(A, -1)], G: [E, A], f: B, g: B },
    "Stein with two different sides": { K: [E, scaled(A, -1)], G: [M, C], f: B, g: inputs(other, 2, 2) },
    Sylvester: sylvester(L, scaled(laplacian(other), 30)),
    "Sylvester with one complex spectrum": sylvester(oscillating(size), scaled(laplacian(other), 0.05)),
    "Sylvester with two": sylvester(oscillating(size), scaled(oscillating(other), 2)),
  };
}

function renumbered(matrix, place) {
  const entries = [...entriesOf(matrix)];
  const [rowIndices, columnIndices] = [0, 1].map((at) => entries.map((entry) => place(entry[at])));
  return csrFromTriplets({ ...matrix, rowIndices, columnIndices, values: entries.map((entry) => entry[2]) });
}

/** With the terms and sides exchanged, scaled and negated, and one side's rows in another order. */
function disguised({ K, G, f, g }) {
  const [size, count] = f.shape;
  const place = (row) => (row * 37) % size;
  const moved = ndarray(new Float64Array(size * count), f.shape);
  for (let at = 0; at < size * count; at++) moved.set(place(Math.floor(at / count)), at % count, f.data[at]);
  return {
    K: [scaled(G[1], -3e4), scaled(G[0], 0.7)],
    G: [scaled(renumbered(K[1], place), 1 / 3e4), scaled(renumbered(K[0], place), -1 / 0.7)],
    f: g,
    g: moved,
  };
}

for (const [name, small] of Object.entries(kinds(24))) {
  test(`${name}: agrees with the direct solution, and meets the tolerance in any disguise`, async (t) => {
    const exact = await solve(small, { tol: 1e-11 });
    t.like(exact, { converged: true, innerIterations: 0 });
    t.true(relativeDifference(denseProduct(exact), directSolve(small)) < 1e-9);

    const large = kinds(150)[name];
    const ranks: number[] = [];
    for (const problem of [large, disguised(large)]) {
      const result = await solve(problem, { tol: 1e-7 });
      t.like(result, { converged: true, innerIterations: 0 });
      t.true(denseResidual(problem, result) <= 1e-7);
      ranks.push(result.rank);
    }
    t.true(Math.abs(ranks[0] - ranks[1]) <= 4, `${ranks}`);
  });
}

const SIZE = 400;
const gramian = lyapunov(laplacian(SIZE, 0.05), mass(SIZE), inputs(SIZE, 2));

test("it is the default for Lyapunov and Stein equations, at no more rank than half-steps reach", async (t) => {
  // A short step leaves few eigenvalues of the Stein equation near the unit circle, where they are easily missed.
  const [E, A] = trapezoidal(weightedSum([laplacian(SIZE), identityCsr(SIZE)], [1, 2e4]), 5e-6);
  const [result, stein] = await Promise.all(
    [gramian, { K: [E, scaled(A, -1)], G: [E, A], f: gramian.f, g: gramian.f }].map((problem) =>
      solver.solve(problem, { dense: "never" }),
    ),
  );
  t.deepEqual([result.preconditioner, stein.preconditioner], ["adi", "adi"]);
  t.true(result.rank <= (await solve(gramian, { preconditioner: "shifted" })).rank + 1);
  t.is((await solver.solve(gramian, { method: "r-stage-p", maxRank: 1 })).preconditioner, "shifted");
});

test("a Gramian is symmetric to rounding error, however its terms are scaled", async (t) => {
  for (const { K, G, f, g } of [gramian, kinds(SIZE).Stein]) {
    const problem = {
      K: [scaled(K[1], 0.3), scaled(K[0], -7)],
      G: [scaled(G[1], 1 / 0.3), scaled(G[0], -1 / 7)],
      f,
      g,
    };
    const { V, W } = await solve(problem, { tol: 1e-4 });
    t.true(relativeDifference(denseProduct({ V, W }), denseProduct({ V: W, W: V })) < 1e-12);
  }
});

test("Z has the rank of the pairs, and meets the tolerance itself", async (t) => {
  const { f } = gramian;
  for (const problem of [
    gramian,
    kinds(SIZE).Stein,
    lyapunov(scaled(laplacian(SIZE), -2), mass(SIZE), scaledDense(f, -1), f),
  ]) {
    const { Z, rank } = await solve(problem, { tol: 1e-8 });
    t.is(Z?.shape[1], rank);
    t.true(denseResidual(problem, { V: Z, W: Z }) <= 1e-8);
  }
  t.is((await solve({ ...gramian, f: scaledDense(f, -1) })).Z, undefined);
});

test("many inputs, some of them tiny or repeated, are compressed on the way", async (t) => {
  const B = inputs(SIZE, 12);
  for (let row = 0; row < SIZE; row++) {
    for (let column = 0; column < 11; column++) B.set(row, column, B.get(row, column) * 0.4 ** column);
    B.set(row, 11, B.get(row, 0));
  }
  for (const problem of [
    lyapunov(laplacian(SIZE), mass(SIZE), B),
    disguised(lyapunov(laplacian(SIZE), mass(SIZE), B)),
  ]) {
    const result = await solve(problem);
    t.like(result, { converged: true, innerIterations: 0 });
    t.true(denseResidual(problem, result) <= 1e-6);
  }
});

test("a warm start is kept if it meets the tolerance, and improved if not", async (t) => {
  const rough = await solve(gramian, { tol: 1e-4 });
  const [cold, warm] = [await solve(gramian, { tol: 1e-8 }), await solve(gramian, { tol: 1e-8, initial: rough })];
  t.true(warm.converged && denseResidual(gramian, warm) <= 1e-8);
  t.true(warm.rank <= cold.rank + 2);
  const again = await solve(gramian, { tol: 2e-8, initial: cold });
  t.like(again, { converged: true, innerIterations: 0, history: { length: 1 } });
});

test("it goes on from pairs that solve for all inputs but one", async (t) => {
  const B = inputs(SIZE, 3);
  const [known, problem] = [B.hi(SIZE, 2), B].map((f) => lyapunov(laplacian(SIZE), mass(SIZE), f));
  const result = await solve(problem, { initial: await solve(known, { tol: 1e-9 }) });
  t.like(result, { converged: true, innerIterations: 0 });
  t.true(denseResidual(problem, result) <= 1e-6);
});

test("maxRank stops it with the best pairs of that rank", async (t) => {
  const result = await solve(gramian, { tol: 1e-9, maxRank: 20 });
  t.like(result, { converged: false, stopReason: "max-rank", rank: 20 });
  const relaxed = await solve(gramian, { tol: 1e-9, maxRank: 20, preconditioner: "shifted" });
  t.true(denseResidual(gramian, result) <= 2 * denseResidual(gramian, relaxed));
});

test("a tolerance below rounding error ends as that", async (t) => {
  const result = await solve(gramian, { tol: 1e-16 });
  t.like(result, { converged: false, stopReason: "rounding" });
  t.true(denseResidual(gramian, result) <= 1e-11);
});

test("half-steps take over where eigenvalues on both sides of the imaginary axis make ADI diverge", async (t) => {
  const unstable = weightedSum([laplacian(SIZE, 0.001), identityCsr(SIZE)], [1, -60]);
  const problem = lyapunov(unstable, identityCsr(SIZE), inputs(SIZE, 1));
  const result = await solve(problem);
  t.true(result.converged && denseResidual(problem, result) <= 1e-6);
});

test("results agree bit for bit on any number of threads", async (t) => {
  const problem = lyapunov(laplacian(30_000, 0.01), mass(30_000), inputs(30_000, 1));
  const threaded = createSolver({ threads: 3 });
  t.teardown(() => threaded.close());
  const [one, three] = await Promise.all([
    solve(problem, { tol: 1e-3 }),
    threaded.solve(problem, { tol: 1e-3, preconditioner: "adi" }),
  ]);
  t.true(one.converged && sameBits(one, three));
});
