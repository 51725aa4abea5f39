import test from "ava";
import fc from "fast-check";
import { invertDense } from "../../src/linalg/dense-lu.js";
import { svd } from "../../src/linalg/svd.js";
import { symmetricEigen } from "../../src/linalg/symmetric-eigen.js";
import { KronsolveError } from "../../src/support/errors.js";
import { Random } from "../../src/support/random.js";
import { fastest, portable } from "../support/loops.js";
import { distance, orthonormalityError, orthonormalRows, tabulate, weightedProduct } from "./dense-checks.js";

const SPECTRA = {
  zero: () => 0,
  repeated: (i) => (i < 7 ? 1 : 0.5),
  clustered: (i) => 1 - 1e-15 * i,
  even: (i) => 1 / (1 + i),
  graded: (i) => 10 ** -i,
  deficient: (i) => (i < 3 ? 1 : 0),
};

/** Entries that bring exact zeros, ties and grading in either direction. */
const PATTERNS = {
  ones: () => 1,
  diagonal: (i, j) => (i === j ? i % 3 : 0),
  hollow: (i, j) => (Math.abs(i - j) === 1 ? 1 : 0),
  gaps: (i, j, random) => (Math.abs(i - j) <= 1 ? Math.round(2 * random.uniform() - 1) : 0),
  falling: (i, j, random) => random.uniform() * 1e-7 ** (i + j),
  rising: (i, j, random) => random.uniform() * 0.1 ** (80 - i - j),
  wild: (i, j, random) => (Math.abs(i - j) <= 1 ? 10 ** (-40 * random.uniform()) : 0),
};

const sizes = fc.integer({ min: 0, max: 40 });
const scales = fc.constantFrom(1, 1e-200, 1e200);
const settings = { seed: 1, numRuns: 200 };
const oneOf = (table) => fc.constantFrom(...Object.values(table));

function checkEigen(t, a, size) {
  const before = a.slice();
  const results = [portable, fastest].map((loops) => symmetricEigen(a, size, loops));
  t.deepEqual(a, before);
  for (const { values, vectors } of results) {
    t.true(orthonormalityError(vectors, size, size) < 2e-14);
    t.true(distance(weightedProduct(vectors, size, values, vectors, size), a) < 2e-14);
  }
  return results[1].values;
}

function checkSvd(t, a, rows, columns) {
  const before = a.slice();
  const { values, left, right } = svd(a, rows, columns);
  t.deepEqual(a, before);
  t.is(values.length, Math.min(rows, columns));
  t.true(values.every((value, i) => value >= (values[i + 1] ?? 0)));
  t.true(orthonormalityError(left, values.length, rows) < 2e-14);
  t.true(orthonormalityError(right, values.length, columns) < 2e-14);
  t.true(distance(weightedProduct(left, rows, values, right, columns), a) < 2e-14);
  return values;
}

test("the eigenvalues of a matrix built from a known spectrum come back, descending", (t) => {
  const property = fc.property(sizes, oneOf(SPECTRA), scales, fc.nat(), (size, spectrum, scale, seed) => {
    const known = Float64Array.from({ length: size }, (_, i) => (i % 3 === 2 ? -scale : scale) * spectrum(i));
    const basis = orthonormalRows(size, size, new Random(seed));
    const values = checkEigen(t, weightedProduct(basis, size, known, basis, size), size);
    t.true(distance(values, known.sort().reverse()) < 1e-14);
  });
  fc.assert(property, settings);
});

test("the second difference matrix has its textbook eigenvalues", (t) => {
  const { values } = symmetricEigen(
    tabulate(200, 200, (i, j) => [2, -1][Math.abs(i - j)] ?? 0),
    200,
    fastest,
  );
  t.true(
    distance(
      values,
      values.map((_, i) => 2 + 2 * Math.cos(((i + 1) * Math.PI) / 201)),
    ) < 1e-14,
  );
});

test("the singular values of a matrix built from known ones come back, for any shape", (t) => {
  const property = fc.property(
    sizes,
    sizes,
    oneOf(SPECTRA),
    scales,
    fc.nat(),
    (rows, columns, spectrum, scale, seed) => {
      const known = Float64Array.from({ length: Math.min(rows, columns) }, (_, i) => scale * spectrum(i));
      const [left, right] = [rows, columns].map((size, side) =>
        orthonormalRows(known.length, size, new Random(seed, side)),
      );
      t.true(distance(checkSvd(t, weightedProduct(left, rows, known, right, columns), rows, columns), known) < 1e-14);
    },
  );
  fc.assert(property, settings);
});

test("both decompositions survive zeros, ties and grading", (t) => {
  const property = fc.property(sizes, sizes, oneOf(PATTERNS), fc.nat(), (rows, columns, pattern, seed) => {
    const entry = (i, j) => pattern(i, j, new Random(seed, i, j));
    checkSvd(t, tabulate(rows, columns, entry), rows, columns);
    checkEigen(
      t,
      tabulate(rows, rows, (i, j) => entry(Math.min(i, j), Math.max(i, j))),
      rows,
    );
  });
  fc.assert(property, { ...settings, numRuns: 400 });
});

test("values that differ by a few units in the last place converge", (t) => {
  checkSvd(t, Float64Array.of(0.04658639269223415, 0, -1.8074039267018763e-17, 0.04658639269223415), 2, 2);
  const random = new Random(1);
  const ulps = () => (12 * random.uniform() - 6) * Number.EPSILON;
  for (let run = 0; run < 1000; run++) {
    const [size, value] = [2 + (run % 5), random.uniform()];
    const diagonal = tabulate(size, 1, () => value * (1 + (run % 2) * ulps()));
    const beside = tabulate(size, 1, () => value * ulps());
    checkSvd(
      t,
      tabulate(size, size, (i, j) => [diagonal[j], beside[j]][i - j] ?? 0),
      size,
      size,
    );
    checkEigen(
      t,
      tabulate(size, size, (i, j) => [diagonal[j], beside[Math.min(i, j)]][Math.abs(i - j)] ?? 0),
      size,
    );
  }
});

test("NaN and Infinity end at once", (t) => {
  for (const bad of [Number.NaN, Infinity]) {
    const a = Float64Array.of(1, bad, bad, 1);
    t.throws(() => symmetricEigen(a, 2, fastest), { instanceOf: KronsolveError });
    t.throws(() => svd(a, 2, 2), { instanceOf: KronsolveError });
    t.is(invertDense(a, 2, fastest.kernels), undefined);
  }
});

test("the inverse of a matrix with a known decomposition is right", (t) => {
  const property = fc.property(sizes, scales, fc.nat(), (size, scale, seed) => {
    const values = Float64Array.from({ length: size }, (_, i) => scale / (1 + i));
    const [left, right] = [0, 1].map((side) => orthonormalRows(size, size, new Random(seed, side)));
    const known = weightedProduct(
      right,
      size,
      values.map((value) => 1 / value),
      left,
      size,
    );
    t.true(
      distance(invertDense(weightedProduct(left, size, values, right, size), size, fastest.kernels), known) < 1e-13,
    );
  });
  fc.assert(property, settings);
});

test("inversion pivots, accepts bad scaling and refuses singular matrices", (t) => {
  t.deepEqual(
    invertDense(Float64Array.of(0, 2 ** -100, 2 ** 100, 0), 2, fastest.kernels),
    Float64Array.of(0, 2 ** -100, 2 ** 100, 0),
  );
  t.is(
    invertDense(
      tabulate(3, 3, (i, j) => (3 * i + j + 1) / 10),
      3,
      fastest.kernels,
    ),
    undefined,
  );
  t.is(invertDense(new Float64Array(4), 2, fastest.kernels), undefined);
});
