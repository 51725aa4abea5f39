import test from "ava";
import fc from "fast-check";
import ndarray from "ndarray";
import { totalDegreeBasis } from "../../src/problems/chaos-basis.js";
import {
  aggregateSobolIndices,
  meanField,
  sobolIndices,
  solutionAt,
  varianceField,
} from "../../src/statistics/index.js";
import { InputError } from "../../src/support/errors.js";
import { Random } from "../../src/support/random.js";
import { assertClose } from "../problems/close.js";
import { denseProduct, rowsOf } from "../support/direct.js";

const matrix = (rows) => ndarray(Float64Array.from(rows.flat()), [rows.length, rows[0].length]);
const gaussian = (random, rows, columns) =>
  ndarray(random.fillGaussian(new Float64Array(rows * columns)), [rows, columns]);
const sum = (values) => values.reduce((partial, value) => partial + value, 0);

test("statistics match those of the full matrix for any shape, rank and order of the basis", (t) => {
  const shape = fc.record({
    nodes: fc.integer({ min: 1, max: 300 }),
    rank: fc.nat(40),
    variables: fc.nat(6),
    degree: fc.nat(4),
    seed: fc.nat(),
  });
  const property = fc.property(shape, ({ nodes, rank, variables, degree, seed }) => {
    const random = new Random(seed);
    const table = rowsOf(totalDegreeBasis(variables, degree).multiIndices)
      .map((row) => ({ row, key: random.uniform() }))
      .sort((a, b) => a.key - b.key)
      .map(({ row }) => row);
    const factors = { V: gaussian(random, rank, nodes).transpose(1, 0), W: gaussian(random, table.length, rank) };
    const U = rowsOf(denseProduct(factors));
    const energy = (accepts) => U.map((row) => sum(row.map((value, k) => (accepts(table[k]) ? value ** 2 : 0))));
    const variance = energy((index) => sum(index) > 0);
    const constant = table.findIndex((index) => sum(index) === 0);
    assertClose(
      t,
      meanField(factors, table),
      U.map((row) => row[constant]),
      1e-12,
    );
    assertClose(t, varianceField(factors, table), variance, 1e-12);

    const totals = table[0].map((_, variable) => energy((index) => index[variable] > 0));
    const expected = totals.flatMap((part) => part.map((value, node) => value / variance[node] || 0));
    assertClose(
      t,
      sobolIndices(factors, table).totalFields.flatMap((field) => [...field]),
      expected,
      1e-12,
    );
    assertClose(
      t,
      aggregateSobolIndices(factors, table).total,
      totals.map((part) => sum(part) / sum(variance) || 0),
      1e-12,
    );
  });
  fc.assert(property, { seed: 2, numRuns: 40 });
});

test("a deviation of 1e-10 of the factors' size survives, however they are mixed", (t) => {
  const random = new Random(3);
  const basis = totalDegreeBasis(4, 5);
  const [nodes, size, pairs] = [2000, basis.multiIndices.shape[0], 12];
  const [A, B, C] = [gaussian(random, nodes, pairs), gaussian(random, size, pairs), gaussian(random, size, pairs)];
  // A B^T - A (B - 1e-10 C)^T = 1e-10 A C^T
  const V = matrix(rowsOf(A).map((row) => [...row, ...row.map((value) => -value)]));
  const W = matrix(rowsOf(B).map((row, j) => [...row, ...row.map((value, k) => value - 1e-10 * C.get(j, k))]));
  const expected = varianceField({ V: A, W: C }, basis).map((value) => 1e-20 * value);
  assertClose(t, varianceField({ V, W }, basis), expected, 1e-4);
  assertClose(t, sobolIndices({ V, W }, basis).total, sobolIndices({ V: A, W: C }, basis).total, 1e-4);
});

// u = 7 + 1 ψ_1(ξ_1) + 2 ψ_2(ξ_2) + 3 ψ_1(ξ_1) ψ_3(ξ_2) at one node
const TABLE = [
  [1, 3],
  [0, 0],
  [1, 0],
  [0, 2],
];
const polynomial = (scale = 1) => ({ V: matrix([[scale]]), W: matrix([[3], [7], [1], [2]]) });

test("Sobol indices of a known polynomial, at any scale", (t) => {
  for (const scale of [1, 1e-200, 1e200]) {
    for (const indices of [sobolIndices(polynomial(scale), TABLE), aggregateSobolIndices(polynomial(scale), TABLE)]) {
      assertClose(t, [...indices.firstOrder, ...indices.total], [1 / 14, 4 / 14, 10 / 14, 13 / 14], 1e-14);
    }
  }
});

test("Legendre and Hermite polynomials take their textbook values", (t) => {
  const [x, y] = [0.3, -0.8];
  const value = (p1, p2, p3) => 7 + p1 + 2 * p2 + 3 * p1 * p3;
  const legendre = value(3 ** 0.5 * x, (5 ** 0.5 * (3 * y * y - 1)) / 2, (7 ** 0.5 * (5 * y ** 3 - 3 * y)) / 2);
  const hermite = value(x, (y * y - 1) / 2 ** 0.5, (y ** 3 - 3 * y) / 6 ** 0.5);
  assertClose(t, solutionAt(polynomial(), TABLE, [x, y]), legendre, 1e-14);
  assertClose(
    t,
    solutionAt(polynomial(), { multiIndices: matrix(TABLE), halfWidth: 5 }, [5 * x, 5 * y]),
    legendre,
    1e-14,
  );
  assertClose(t, solutionAt(polynomial(), { multiIndices: TABLE, polynomials: "hermite" }, [x, y]), hermite, 1e-14);
});

test("the factors are left as they were", (t) => {
  const factors = polynomial(5);
  sobolIndices(factors, TABLE);
  aggregateSobolIndices(factors, TABLE, [4]);
  t.deepEqual([...factors.V.data, ...factors.W.data], [5, 3, 7, 1, 2]);
});

for (const [call, message] of [
  [() => meanField(polynomial(), TABLE.slice(1)), /multiIndices has 3 rows, but W has 4/],
  [
    () =>
      meanField(
        polynomial(),
        TABLE.map((row) => row.map((degree) => degree + 1)),
      ),
    /degrees count from 0/,
  ],
  [() => meanField(polynomial(), TABLE.with(0, [0, 2])), /rows 0 and 3 are the same/],
  [() => meanField(polynomial(), TABLE.with(0, [0.5, 2])), /row 0, column 0 must be a whole number/],
  [() => meanField(polynomial(), TABLE.with(2, [1])), /row 2 has 1 entries/],
  [() => meanField(polynomial()), /basis must be/],
  [() => meanField(undefined, TABLE), /factors must be/],
  [() => varianceField({ ...polynomial(), V: matrix([[1, 2]]) }, TABLE), /V has 2 columns, but W has 1/],
  [() => varianceField(polynomial(Number.NaN), TABLE), /V: .*NaN/],
  [() => solutionAt(polynomial(), TABLE, [0]), /parameters has 1 values, but the basis has 2/],
  [() => solutionAt(polynomial(), TABLE, [0, 1.5]), /parameters\[1\] is 1.5, outside/],
  [() => solutionAt(polynomial(), { multiIndices: TABLE, polynomials: "jacobi" }, [0, 0]), /polynomials must be/],
  [() => aggregateSobolIndices(polynomial(), TABLE, [1, 1]), /weights has 2 entries/],
  [() => aggregateSobolIndices(polynomial(), TABLE, [-1]), /weights\[0\] is negative/],
]) {
  test(`bad input is refused with ${message}`, (t) => {
    t.throws(call, { instanceOf: InputError, message });
  });
}
