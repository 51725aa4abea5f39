import test from "ava";
import fc from "fast-check";
import { portablePreparation } from "../../src/kernels/portable-preparation.js";
import { csrFromDense, identityCsr } from "../../src/linalg/csr.js";
import { analyseCholesky, diagonalPlan, factorCholesky } from "../../src/sparse/cholesky.js";
import { factorLu } from "../../src/sparse/lu.js";
import { fillReducingOrder } from "../../src/sparse/ordering.js";
import { LimitError } from "../../src/support/errors.js";
import { Random } from "../../src/support/random.js";
import {
  factorError,
  fromEntries,
  gridEdges,
  laplacian,
  naturalOrder,
  randomEdges,
  randomOrder,
} from "../linalg/matrices.js";
import { entriesOf } from "../support/direct.js";

const cholesky = (matrix, order = fillReducingOrder(matrix)) =>
  factorCholesky(analyseCholesky(matrix, order), matrix.values);
const lu = (matrix, order = fillReducingOrder(matrix)) => factorLu(matrix, order);
const fill = (matrix) => analyseCholesky(matrix, fillReducingOrder(matrix)).entries;
const scaled = (matrix, scale) => ({ ...matrix, values: matrix.values.map((value) => value * scale) });

/** Runs `check(size, edges, random)` on seeded random graphs, from empty to nearly full. */
function forRandomGraphs(numRuns, check) {
  const shapes = [fc.integer({ min: 0, max: 130 }), fc.constantFrom(0, 0.5, 1, 2, 5, 30), fc.nat()];
  const property = fc.property(...shapes, (size, density, seed) => {
    const random = new Random(seed);
    check(size, randomEdges(size, Math.floor(size * density), random), random);
  });
  fc.assert(property, { seed: 1, numRuns });
}

/** Counts the entries of `L` by joining the neighbours of each node in turn. */
function fillByElimination(matrix, order) {
  const neighbours = Array.from(order, () => new Set());
  for (const [i, j] of entriesOf(matrix)) if (i !== j) neighbours[i].add(j);
  let count = 0;
  for (const node of order) {
    count += neighbours[node].size;
    for (const a of neighbours[node]) {
      neighbours[a].delete(node);
      for (const b of neighbours[node]) if (a !== b) neighbours[a].add(b);
    }
  }
  return count;
}

test("the order is a permutation for any pattern, symmetric or not", (t) => {
  forRandomGraphs(300, (size, edges) => {
    t.deepEqual(fillReducingOrder(fromEntries(size, edges)).sort(), naturalOrder(size));
  });
});

test("a forest is ordered without fill", (t) => {
  const random = new Random(2);
  const label = randomOrder(2000, random);
  const edges = Array.from(label, (node, i) => [node, label[Math.floor(random.uniform() * i)]]).filter(
    (_, i) => i % 50,
  );
  t.is(fill(laplacian(2000, edges, 1)), edges.length);
});

test("a full band keeps its order, and a ring does not pass for one", (t) => {
  const band = (reach) =>
    [...naturalOrder(50)].flatMap((i) => [1, 2, 3].filter((by) => by <= reach && i + by < 50).map((by) => [i, i + by]));
  for (const reach of [0, 1, 3]) t.deepEqual(fillReducingOrder(laplacian(50, band(reach), 1)), naturalOrder(50));
  t.notDeepEqual(fillReducingOrder(laplacian(50, [...band(1), [5, 49]], 1)), naturalOrder(50));
});

test("a diagonal matrix is factored without an analysis", (t) => {
  const matrix = { ...identityCsr(3), values: Float64Array.of(2, 4, 0.5) };
  const factors = factorCholesky(diagonalPlan(matrix), matrix.values);
  t.deepEqual(factors, cholesky(matrix));
  t.deepEqual([...factors.inversePivots], [0.5, 0.25, 2]);
});

test("a dense row goes last", (t) => {
  const spokes = Array.from({ length: 4999 }, (_, i) => [0, i + 1]);
  const star = laplacian(5000, spokes, 1);
  t.is(fillReducingOrder(star).at(-1), 0);
  t.is(fill(star), 4999);
});

test("a grid fills in about as little as with SuperLU's minimum degree, in any node order", (t) => {
  // Entries of L below the diagonal from scipy.sparse.linalg.splu with MMD_AT_PLUS_A.
  const superLu = { inRows: 101952, shuffled: 117709 };
  const label = randomOrder(63 * 63, new Random(3));
  const shuffled = gridEdges(63).map((edge) => edge.map((node) => label[node]));
  t.true(fill(laplacian(63 * 63, gridEdges(63), 1)) < 1.15 * superLu.inRows);
  t.true(fill(laplacian(63 * 63, shuffled, 1)) < 1.15 * superLu.shuffled);
});

test("Cholesky reproduces the matrix, with exactly the fill of graph elimination, in any order", (t) => {
  forRandomGraphs(120, (size, edges, random) => {
    const matrix = laplacian(size, edges, 0.01);
    for (const order of [fillReducingOrder(matrix), randomOrder(size, random)]) {
      const factors = cholesky(matrix, order);
      t.true(factorError(matrix, factors, random) < 1e-14);
      t.is(factors.upper.values.length, fillByElimination(matrix, order));
    }
  });
});

test("one plan, sent to another thread, serves many sets of values", (t) => {
  const first = laplacian(900, gridEdges(30), 1);
  const plan = structuredClone(analyseCholesky(first, fillReducingOrder(first)));
  const matrices = [first, laplacian(900, gridEdges(30), 1e-6), scaled(first, 1e200), scaled(first, 1e-200)];
  const factors = matrices.map((matrix) => factorCholesky(plan, matrix.values));
  for (const [i, matrix] of matrices.entries()) t.true(factorError(matrix, factors[i], new Random(i)) < 1e-14);
});

test("a factorisation too long for one call of the kernel is whole", (t) => {
  const random = new Random(4);
  const matrix = laplacian(900, randomEdges(900, 20000, random), 1);
  const calls = [];
  const eliminate = (...operands) => calls.push(operands) && portablePreparation.eliminate(...operands);
  const plan = analyseCholesky(matrix, naturalOrder(900));
  t.true(
    factorError(matrix, factorCholesky(plan, matrix.values, { ...portablePreparation, eliminate }), random) < 1e-14,
  );
  t.true(calls.length > 1);
});

test("Cholesky refuses what is not positive definite", (t) => {
  t.is(cholesky(laplacian(400, gridEdges(20), -0.01)), undefined);
  t.is(cholesky(scaled(identityCsr(3), -1)), undefined);
  t.is(cholesky(scaled(identityCsr(3), Number.NaN)), undefined);
  t.is(cholesky(fromEntries(2, [[0, 0, 1]])), undefined);
});

test("both factorisations refuse singular Laplacians", (t) => {
  for (const side of [2, 7, 30, 63]) {
    const matrix = laplacian(side * side, gridEdges(side), 0);
    t.deepEqual([cholesky(matrix), lu(matrix)], [undefined, undefined]);
  }
  forRandomGraphs(100, (size, edges) => {
    const matrix = laplacian(
      size + 1,
      edges.filter(([i, j]) => i !== j),
      0,
    );
    t.deepEqual([cholesky(matrix), lu(matrix)], [undefined, undefined]);
  });
});

test("equations and unknowns in very different units are not taken for a singular matrix", (t) => {
  const grid = [...entriesOf(laplacian(400, gridEdges(20), 0.1))];
  const inUnits = (rowUnit, columnUnit) =>
    fromEntries(
      400,
      grid.map(([i, j, value]) => [i, j, value * (i < 200 ? rowUnit : 1) * (j < 200 ? columnUnit : 1)]),
    );
  t.true(factorError(inUnits(1e60, 1e60), cholesky(inUnits(1e60, 1e60)), new Random(1)) < 1e-14);
  t.true(factorError(inUnits(1e60, 1e8), lu(inUnits(1e60, 1e8)), new Random(1)) < 1e-13);
});

test("a factor past the limit on entries is refused before it is allocated", (t) => {
  const spokes = Array.from({ length: 39999 }, (_, i) => [0, i + 1]);
  t.throws(() => analyseCholesky(laplacian(40000, spokes, 1), naturalOrder(40000)), { instanceOf: LimitError });
});

test("LU reproduces matrices whose diagonal is mostly zero", (t) => {
  forRandomGraphs(200, (size, edges, random) => {
    const transversal = Array.from(randomOrder(size, random), (column, row) => [row, column, 1 + random.uniform()]);
    const matrix = scaled(fromEntries(size, [...edges, ...transversal]), 10 ** (200 * random.uniform() - 100));
    for (const order of [fillReducingOrder(matrix), randomOrder(size, random)]) {
      t.true(factorError(matrix, lu(matrix, order), random) < 1e-11);
    }
  });
});

test("LU keeps a sound diagonal, and with it the fill of Cholesky", (t) => {
  const symmetric = laplacian(900, gridEdges(30), 0.1);
  const matrix = fromEntries(
    900,
    [...entriesOf(symmetric)].map(([i, j, value]) => [i, j, value + Math.sign(i - j)]),
  );
  const factors = lu(matrix);
  t.deepEqual(factors.columnOrder, factors.rowOrder);
  t.is(factors.upper.values.length, fill(symmetric));
  t.true(factorError(matrix, factors, new Random(1)) < 1e-14);
});

test("LU passes over a tiny diagonal, and refuses dependent or empty rows and columns", (t) => {
  const square = (...values) => csrFromDense([values.slice(0, 2), values.slice(2)]);
  t.true(factorError(square(1e-14, 1, 1, 1), lu(square(1e-14, 1, 1, 1), naturalOrder(2)), new Random(1)) < 1e-15);
  for (const matrix of [square(0.1, 0.3, 0.7, 2.1), square(1, 0, 2, 0), square(1, 2, 0, 0), square(0, 0, 0, 0)]) {
    t.is(lu(matrix), undefined);
  }
});
