// Each Krylov method by itself. The unknown is one row, and the operator multiplies it by a dense matrix.
import test from "ava";
import { multiply } from "../../src/blocks/products.js";
import { conjugateGradients } from "../../src/krylov/conjugate-gradients.js";
import { gmres } from "../../src/krylov/gmres.js";
import { KrylovLog, Stop } from "../../src/krylov/krylov.js";
import { Random } from "../../src/support/random.js";
import { blockOf, distance, poolFor, rowsIn, table, times, transposed } from "../support/blocks.js";
import { gaussianSolve } from "../support/direct.js";

const onPool = poolFor(test);
const METHODS = { CG: conjugateGradients, GMRES: gmres };
const diagonal = (values) => table(values.length, values.length, (i, j) => (i === j ? values[i] : 0));
const ones = (size) => table(1, size, () => 1);

/** Solves `x A = b` from `start`. `inverse` is the preconditioner's matrix. */
function run(
  method,
  A,
  b,
  { inverse, start = table(1, A.length, () => 0), tolerance = 1e-12, maxIterations = 500, reference } = {},
) {
  return onPool(async (space) => {
    const image = times(start, A);
    const residual = table(1, A.length, (_, j) => b[0][j] - image[0][j]);
    const [matrix, x, r] = [await blockOf(space, A), await blockOf(space, start), await blockOf(space, residual)];
    const small = inverse && (await blockOf(space, inverse));
    const system = {
      apply: (out, v) => multiply(out, v, matrix),
      precondition: (out, v) => (small ? multiply(out, v, small) : v),
    };
    const log = new KrylovLog(space);
    await method(system, x, r, new Stop(log, tolerance, maxIterations, reference && r.scalar(reference ** 2)));
    const solution = await rowsIn(x);
    return {
      solution,
      iterations: log.iterations.value,
      nulls: log.nullDirections.value,
      negatives: log.negativeDirections.value,
    };
  });
}

for (const [name, method] of Object.entries(METHODS)) {
  test(`${name} agrees with Gaussian elimination, from any start, with and without a preconditioner`, async (t) => {
    for (let seed = 0; seed < 12; seed++) {
      const random = new Random(seed);
      const size = 1 + Math.floor(40 * random.uniform());
      const noise = (rows) => table(rows, size, () => random.uniform() - 0.5);
      const [root, skew, b, start] = [noise(size), noise(size), noise(1), noise(1)];
      const gram = times(root, transposed(root));
      const A = table(
        size,
        size,
        (i, j) => gram[i][j] + (i === j ? 1 + i : 0) + (name === "GMRES" ? skew[i][j] - skew[j][i] : 0),
      );
      const inverse = seed % 2 ? diagonal(A.map((row, i) => 1 / row[i])) : undefined;
      const { solution, nulls, negatives } = await run(method, A, b, { inverse, start });
      t.true(distance(solution, [gaussianSolve(transposed(A), [...b[0]])]) < 1e-9, `seed ${seed}`);
      t.is(nulls + negatives, 0);
    }
  });

  test(`${name} takes as many iterations as the preconditioned operator has eigenvalues`, async (t) => {
    const values = Array.from({ length: 30 }, (_, at) => 1 + at);
    const inverse = diagonal(values.map((value, at) => [1, 2, 5][at % 3] / value));
    t.like(await run(method, diagonal(values), ones(30), { inverse, tolerance: 1e-10 }), { iterations: 3 });
  });

  test(`${name} stops by its reference, and does nothing where the residual is zero`, async (t) => {
    const A = diagonal([1, 2, 3, 4]);
    t.like(await run(method, A, ones(4), { tolerance: 0.1, reference: 30 }), { iterations: 0 });
    t.like(await run(method, A, [[1, 2, 3, 4]], { start: ones(4) }), { iterations: 0, solution: ones(4) });
  });

  test(`${name} notes a null space, and stays finite`, async (t) => {
    const { solution, nulls, negatives } = await run(method, diagonal([2, 2, 0]), ones(3));
    t.true(nulls > 0 && negatives === 0 && solution[0].every(Number.isFinite));
  });
}

test("CG stops at its limit of iterations, and at a negative direction", async (t) => {
  t.like(await run(conjugateGradients, diagonal([1, 2, 3, 4, 5]), ones(5), { maxIterations: 2 }), { iterations: 2 });
  t.like(await run(conjugateGradients, diagonal([1, -3]), ones(2)), {
    iterations: 1,
    negatives: 1,
    solution: [[0, 0]],
  });
});

test("GMRES solves an indefinite system that needs a restart", async (t) => {
  const values = Array.from({ length: 400 }, (_, at) => (at % 2 ? -1 : 1) * (1 + at / 25));
  const { solution, iterations } = await run(gmres, diagonal(values), ones(400), {
    tolerance: 1e-10,
    maxIterations: 2000,
  });
  t.true(iterations > 150);
  t.true(distance(solution, [values.map((value) => 1 / value)]) < 1e-8);
});
