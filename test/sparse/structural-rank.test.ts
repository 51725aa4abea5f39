import test from "ava";
import fc from "fast-check";
import ndarray from "ndarray";
import { solve } from "../../src/index.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { findDeficiency } from "../../src/sparse/structural-rank.js";
import { Random } from "../../src/support/random.js";
import { fromEntries, gridEdges, laplacian, randomEdges } from "../linalg/matrices.js";
import { entriesOf } from "../support/direct.js";

/** Tries every way to give each row a column of its own. */
function hasTransversal(entries, size, row = 0, used = []) {
  const fits = ([i, j]) => i === row && !used.includes(j) && hasTransversal(entries, size, row + 1, [...used, j]);
  return row === size || entries.some(fits);
}

test("deficient rows are found exactly when no transversal exists, and have no other columns", (t) => {
  const property = fc.property(fc.integer({ min: 1, max: 7 }), fc.nat(), (size, seed) => {
    const random = new Random(seed);
    const lists = [size, 2 * size].map((count) => randomEdges(size, count, random));
    const found = findDeficiency(lists.map((list) => fromEntries(size, list)));
    t.is(!found, hasTransversal(lists.flat(), size));
    if (!found) return;
    const touched = new Set(lists.flat().flatMap(([i, j]) => (found.rows.includes(i) ? [j] : [])));
    t.deepEqual([...touched].sort(), [...found.columns]);
    t.is(found.rows.length, found.columns.length + 1);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a solve names the rows that make its equation singular", async (t) => {
  // Two multipliers constrain the same node, to different values.
  const constraints = [400, 401].flatMap((row) => [
    [row, 7, row - 399],
    [7, row, row - 399],
  ]);
  const K = [fromEntries(402, [...entriesOf(laplacian(400, gridEdges(20), 1)), ...constraints])];
  const [f, g] = [402, 3].map((rows) => ndarray(new Float64Array(rows).fill(1), [rows, 1]));
  const result = await solve({ K, G: [identityCsr(3)], f, g });
  t.false(result.converged);
  t.regex(result.message, /In every K\[i\], rows 400, 401 have entries only in column 7 \(counted from 0\)/);
});
