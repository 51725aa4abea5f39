import test from "ava";
import fc from "fast-check";
import { portablePreparation } from "../../src/kernels/portable-preparation.js";
import { analyseOrdered } from "../../src/sparse/analysis.js";
import { fillReducingOrder } from "../../src/sparse/ordering.js";
import { Random } from "../../src/support/random.js";
import { fromEntries, gridEdges, laplacian, naturalOrder, randomEdges, randomOrder } from "../linalg/matrices.js";
import { entriesOf } from "../support/direct.js";
import { fastest, portable } from "../support/loops.js";

const fill = (matrix) =>
  analyseOrdered(matrix, fillReducingOrder(matrix, portablePreparation), fastest.preparation).entries - matrix.rows;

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
    t.deepEqual(fillReducingOrder(fromEntries(size, edges), portablePreparation).sort(), naturalOrder(size));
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
  for (const reach of [0, 1, 3])
    t.deepEqual(fillReducingOrder(laplacian(50, band(reach), 1), portablePreparation), naturalOrder(50));
  t.notDeepEqual(fillReducingOrder(laplacian(50, [...band(1), [5, 49]], 1), portablePreparation), naturalOrder(50));
});

test("a dense row goes last", (t) => {
  const spokes = Array.from({ length: 4999 }, (_, i) => [0, i + 1]);
  const star = laplacian(5000, spokes, 1);
  t.is(fillReducingOrder(star, portablePreparation).at(-1), 0);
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

test("the analysis counts exactly the fill of graph elimination, and its own order has no more", (t) => {
  forRandomGraphs(60, (size, edges, random) => {
    const matrix = laplacian(size, edges, 1);
    for (const order of [fillReducingOrder(matrix, portablePreparation), randomOrder(size, random)]) {
      const expected = fillByElimination(matrix, order);
      const { entries, tree } = analyseOrdered(matrix, order, portable.preparation);
      t.deepEqual([entries - size, fillByElimination(matrix, tree.order)], [expected, expected]);
    }
  });
});
