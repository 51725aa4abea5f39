import test from "ava";
import fc from "fast-check";
import ndarray from "ndarray";
import {
  column,
  entry,
  multiply,
  multiplyTransposed,
  row,
  singularValues,
  truncate,
} from "../../src/solver/factors.js";
import { InputError } from "../../src/support/errors.js";
import { Random } from "../../src/support/random.js";
import { distance, orthonormalRows, tabulate, weightedProduct } from "../linalg/dense-checks.js";
import { denseProduct, norm, rowsOf } from "../support/direct.js";

const LAYOUTS = [
  (rows, columns) => ndarray(new Float64Array(rows * columns), [rows, columns]),
  (rows, columns) => ndarray(new Float64Array(rows * columns), [columns, rows]).transpose(1, 0),
  (rows, columns) =>
    ndarray(new Float64Array(2 * rows * columns + 5), [rows, columns], [2 * columns, -2], 2 * columns + 1),
];

function stored(layout, rows, columns, value) {
  const matrix = layout(rows, columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) matrix.set(i, j, value(i, j));
  return matrix;
}

/** Factors of `rank` mixed and dependent columns, whose product has the given singular values. */
function withSpectrum(rows, columns, rank, values, layout = LAYOUTS[0], seed = 1) {
  const [left, right, mix] = [rows, columns, rank].map((size, i) =>
    orthonormalRows(values.length, size, new Random(seed, i)),
  );
  const V = weightedProduct(left, rows, values, mix, rank);
  const W = weightedProduct(
    right,
    columns,
    values.map(() => 1),
    mix,
    rank,
  );
  return {
    V: stored(layout, rows, rank, (i, k) => V[i * rank + k]),
    W: stored(layout, columns, rank, (j, k) => W[j * rank + k]),
  };
}

const rescaled = ({ V, W }, leftScale, rightScale) => ({
  V: stored(LAYOUTS[0], ...V.shape, (i, k) => V.get(i, k) * leftScale(k)),
  W: stored(LAYOUTS[0], ...W.shape, (j, k) => W.get(j, k) * rightScale(k)),
});

function forRandomFactors(check) {
  const sizes = fc.integer({ min: 1, max: 50 });
  const shapes = [sizes, sizes, fc.integer({ min: 0, max: 40 }), fc.nat(40), fc.constantFrom(...LAYOUTS), fc.nat()];
  const property = fc.property(...shapes, (rows, columns, rank, trueRank, layout, seed) => {
    const values = Float64Array.from({ length: Math.min(rows, columns, rank) }, (_, i) =>
      i <= trueRank ? 3 ** -i : 0,
    );
    check(withSpectrum(rows, columns, rank, values, layout, seed), values, new Random(seed));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
}

test("singular values are right to rounding error of the largest, for any shape, strides and rank", (t) => {
  forRandomFactors((factors, values) => {
    const before = [factors.V.data.slice(), factors.W.data.slice()];
    t.true(distance(singularValues(factors), values) < 4e-15);
    t.deepEqual([factors.V.data, factors.W.data], before);
  });
});

test("truncation leaves exactly the error of the dropped singular values", (t) => {
  forRandomFactors((factors, values, random) => {
    const rank = Math.floor(random.uniform() * (values.length + 3));
    const cut = truncate(factors, { rank });
    t.is(cut.V.shape[1], Math.min(rank, values.length));
    const error = distance(denseProduct(cut).data, denseProduct(factors).data);
    t.true(Math.abs(error - norm(values.slice(rank)) / (norm(values) || 1)) < 1e-14);
  });
});

test("a tolerance keeps the fewest columns that meet it, each of the length of its value's root", (t) => {
  const factors = withSpectrum(30, 20, 8, Float64Array.of(1, 1e-4, 3e-12, 3e-12));
  const rankAt = (options) => truncate(factors, options).W.shape[1];
  t.deepEqual(
    [2, 1e-3, 5e-12, 4e-12, 1e-13].map((tol) => rankAt({ tol })),
    [0, 1, 2, 3, 4],
  );
  t.is(rankAt({ tol: 1e-13, rank: 2 }), 2);
  for (const side of Object.values(truncate(factors, { rank: 2 }))) {
    t.true(distance(rowsOf(side.transpose(1, 0)).map(norm), [1, 1e-2]) < 1e-13);
  }
  t.deepEqual(
    truncate(
      rescaled(
        factors,
        () => 0,
        () => 1,
      ),
      { tol: 0 },
    ).V.shape,
    [30, 0],
  );
});

test("entries, rows, columns and products match the formed matrix", (t) => {
  forRandomFactors((factors, _, random) => {
    const U = rowsOf(denseProduct(factors));
    const transposed = rowsOf(denseProduct(factors).transpose(1, 0));
    const [i, j] = [U, transposed].map(({ length }) => Math.floor(random.uniform() * length));
    t.is(entry(factors, i, j), U[i][j]);
    t.true(distance(row(factors, i), U[i]) < 1e-14);
    t.true(distance(column(factors, j), transposed[j]) < 1e-14);
    for (const [apply, matrix] of [
      [multiply, U],
      [multiplyTransposed, transposed],
    ]) {
      const x = random.fillGaussian(new Float64Array(matrix[0].length));
      const expected = matrix.map((entries) => entries.reduce((sum, value, k) => sum + value * x[k], 0));
      t.true(distance(apply(factors, x), expected) < 1e-12);
    }
  });
});

test("a factor that is read in several slices gives the same product", (t) => {
  const V = ndarray(
    tabulate(50000, 3, (i, k) => i + k),
    [50000, 3],
  );
  const factors = { V, W: ndarray(Float64Array.of(1, 1, 1), [1, 3]) };
  t.is(
    distance(
      column(factors, 0),
      tabulate(50000, 1, (i) => 3 * i + 3),
    ),
    0,
  );
  t.is(multiplyTransposed(factors, new Array(50000).fill(1))[0], (3 * 50000 * 50001) / 2);
});

test("scales from 1e-200 to 1e200 scale the answers and do nothing else", (t) => {
  const values = Float64Array.of(1, 0.1, 0.01, 0);
  const plain = withSpectrum(9, 7, 4, values);
  const x = new Random(1).fillGaussian(new Float64Array(7));
  const times = (vector, scale) => vector.map((value) => value * scale);
  for (const [a, b] of [
    [200, 0],
    [0, -200],
    [200, -200],
    [-200, 200],
    [200, 200],
    [-200, -200],
  ]) {
    const factors = rescaled(
      plain,
      (k) => 10 ** (k % 2 ? a : b),
      (k) => 10 ** (k % 2 ? b : a),
    );
    const root = 10 ** (-(a + b) / 2);
    const cut = rescaled(
      truncate(factors, { tol: 1e-9 }),
      () => root,
      () => root,
    );
    t.is(cut.V.shape[1], 3);
    t.true(distance(denseProduct(cut).data, denseProduct(plain).data) < 1e-14);
    if (Math.abs(a + b) <= 200) t.true(distance(singularValues(factors), times(values, 10 ** (a + b))) < 1e-14);
    for (const c of [-200, 0, 200].filter((c) => Math.abs(a + b + c) <= 200)) {
      t.true(distance(multiply(factors, times(x, 10 ** c)), times(multiply(plain, x), 10 ** (a + b + c))) < 1e-13);
    }
  }
});

test("bad arguments are named", (t) => {
  const factors = withSpectrum(4, 3, 2, Float64Array.of(1, 1));
  const refuses = (call, message) => t.throws(call, { instanceOf: InputError, message });
  refuses(() => entry(factors, 4, 0), /row must be .* 0 to 3, not 4/);
  refuses(() => column(factors, 0.5), /column must be/);
  refuses(() => multiply(factors, [1, 2]), /x must be a vector of 3/);
  refuses(() => multiplyTransposed(factors, [1, 2, Number.NaN, 4]), /y: row 2/);
  refuses(() => singularValues(null), /\{V, W\}/);
  refuses(() => singularValues({ V: factors.V, W: factors.W.hi(3, 1) }), /V has 2 columns, but W has 1/);
  refuses(
    () =>
      singularValues(
        rescaled(
          factors,
          () => 1,
          () => Infinity,
        ),
      ),
    /W: row 0/,
  );
  refuses(() => truncate(factors, 1), /needs \{rank\} or \{tol\}/);
  refuses(() => truncate(factors, { rank: -1 }), /rank must/);
  refuses(() => truncate(factors, { tol: Number.NaN }), /tol must/);
  refuses(() => truncate(factors, { tolerance: 1 }), /no option "tolerance"/);
});
