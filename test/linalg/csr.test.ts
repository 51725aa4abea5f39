import test from "ava";
import fc from "fast-check";
import ndarray from "ndarray";
import { csrFromCsc, csrFromDense, csrFromTriplets, identityCsr, transposeCsr } from "../../src/linalg/csr.js";
import { canonicaliseCsr, requireCsrShape, requireExactCopy } from "../../src/linalg/csr-check.js";
import { toDenseMatrix } from "../../src/linalg/dense-matrix.js";
import { InputError, LimitError } from "../../src/support/errors.js";
import { entriesOf, rowsOf, sparseRows } from "../support/direct.js";

const refuses = (t, call, message) => t.throws(call, { instanceOf: InputError, message });

/** Entries grouped by row or by column, otherwise in the order given. */
function compressed(entries, key, count) {
  const sorted = entries.toSorted((a, b) => a[key] - b[key]);
  return [
    Int32Array.from({ length: count + 1 }, (_, i) => sorted.filter((entry) => entry[key] < i).length),
    Int32Array.from(sorted, (entry) => entry[1 - key]),
    Float64Array.from(sorted, (entry) => entry[2]),
  ];
}

test("every way in gives the same sorted matrix, with duplicates summed", (t) => {
  const raw = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.integer({ min: 1, max: 9 })), { maxLength: 200, size: "max" });
  const sizes = [4, 30].map((max) => fc.integer({ min: 1, max }));
  const property = fc.property(...sizes, raw, (rows, columns, picks) => {
    const entries = picks.map(([i, j, value]) => [i % rows, j % columns, value]);
    const dense = Array.from({ length: rows }, () => new Array(columns).fill(0));
    for (const [i, j, value] of entries) dense[i][j] += value;
    const expected = csrFromDense(dense);
    t.deepEqual(
      [...entriesOf(expected)],
      dense.flatMap((row, i) => row.map((x, j) => [i, j, x]).filter((e) => e[2])),
    );
    t.deepEqual(csrFromDense(ndarray(dense.flat(), [rows, columns])), expected);
    t.deepEqual(transposeCsr(expected), csrFromDense(ndarray(dense.flat(), [rows, columns]).transpose(1, 0)));

    const field = (at) => entries.map((entry) => entry[at]);
    t.deepEqual(
      csrFromTriplets({ rows, columns, rowIndices: field(0), columnIndices: field(1), values: field(2) }),
      expected,
    );
    const [columnPointers, rowIndices, byColumn] = compressed(entries, 1, columns);
    t.deepEqual(csrFromCsc({ rows, columns, columnPointers, rowIndices, values: byColumn }), expected);

    const [rowPointers, columnIndices, values] = compressed(entries, 0, rows);
    const unsorted = { rows, columns, rowPointers, columnIndices, values };
    t.is(canonicaliseCsr(requireCsrShape(unsorted, "K"), "K"), expected.values.length);
    t.deepEqual([...entriesOf(unsorted)], [...entriesOf(expected)]);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("the identity and empty matrices", (t) => {
  t.deepEqual(sparseRows(identityCsr(2)).flat(), [1, 0, 0, 1]);
  t.deepEqual(csrFromDense([]), identityCsr(0));
});

test("the helpers name what is wrong", (t) => {
  const good = {
    rows: 2,
    columns: 2,
    rowIndices: [0, 1],
    columnIndices: [0, 1],
    columnPointers: [0, 1, 2],
    values: [1, 2],
  };
  const triplets = (change) => () => csrFromTriplets({ ...good, ...change });
  const csc = (columnPointers) => () => csrFromCsc({ ...good, columns: 3, columnPointers });
  refuses(t, () => csrFromTriplets(), /takes an object/);
  refuses(t, triplets({ rows: 1.5 }), /number of rows must be a whole number/);
  refuses(t, triplets({ rowIndices: [0, 2] }), /rowIndices\[1\] is 2/);
  refuses(t, triplets({ columnIndices: [0.5, 1] }), /columnIndices\[0\] is 0.5/);
  refuses(t, triplets({ columnIndices: [0] }), /1 columnIndices but 2 values/);
  refuses(t, triplets({ values: [1, "2"] }), /values\[1\] is "2"/);
  refuses(t, triplets({ values: new BigInt64Array(2) }), /values must be an array/);
  refuses(t, triplets({ rowIndices: [0, 0], columnIndices: [0, 0], values: [1e308, 1e308] }), /add up to Infinity/);
  refuses(t, csc([0, 1, 2]), /need 4 columnPointers/);
  refuses(t, csc([0, 2, 1, 2]), /fall at column 1/);
  refuses(t, csc([0, 1, 1, 1]), /must run from 0/);
  refuses(t, () => csrFromDense([[1, 2], [3]]), /row 1 has 1 entries/);
  refuses(t, () => csrFromDense([[1, Number.NaN]]), /row 0, column 1 is NaN/);
  t.throws(triplets({ columns: 1e10 }), { instanceOf: LimitError });
  t.throws(triplets({ values: new Array(6e8) }), { instanceOf: LimitError });
});

test("a malformed CSR matrix is refused with its name and row", (t) => {
  const check = (change) => () => {
    const matrix = requireCsrShape({ ...identityCsr(3), ...change }, "K[2]");
    requireExactCopy(matrix, "K[2]");
    canonicaliseCsr(matrix, "K[2]");
  };
  refuses(t, () => requireCsrShape([[1]], "K[2]"), /K\[2\] must be a CSR matrix/);
  refuses(t, check({ rows: 4 }), /K\[2\]: 4 rows need 5 rowPointers/);
  refuses(t, check({ values: [1] }), /3 columnIndices but 1 values/);
  refuses(t, check({ rowPointers: [0, 1, 2, 2] }), /end at 2/);
  refuses(t, check({ rowPointers: [1, 1, 2, 3] }), /start at 0/);
  refuses(t, check({ rowPointers: [0, 2, 1, 3] }), /row 1 the entries from 2 to 1/);
  refuses(t, check({ rowPointers: Int32Array.of(0, 9, 2, 3) }), /row 0 the entries from 0 to 9/);
  refuses(t, check({ columnIndices: Int32Array.of(0, 1, 3) }), /row 2 has the column index 3/);
  refuses(t, check({ columnIndices: [0, 1, 2 ** 32] }), /columnIndices\[2\]/);
  refuses(t, check({ values: Float64Array.of(1, Infinity, 1) }), /row 1, column 1 is Infinity/);
});

test("a dense copy is fresh and row-major, whatever it is made from", (t) => {
  const data = Float64Array.of(1, 2, 3, 4, 5, 6);
  const store = { length: 6, get: (at) => data[at], set() {} };
  for (const source of [
    data,
    [...data],
    ndarray(data).step(-2),
    ndarray(data, [2, 3]).transpose(1, 0).lo(1, 0),
    ndarray(store, [3, 2]),
  ]) {
    const copy = toDenseMatrix(source, "f");
    t.deepEqual(rowsOf(copy), rowsOf(source));
    t.deepEqual([...copy.data], rowsOf(source).flat());
    t.not(copy.data.buffer, data.buffer);
  }
  refuses(t, () => toDenseMatrix("123", "f"), /f must be an ndarray/);
  refuses(t, () => toDenseMatrix([[[1]], [[2]]], "f"), /f: row 0, column 0 is an object/);
  refuses(t, () => toDenseMatrix(ndarray(data, [1, 2, 3]), "f"), /one or two dimensions/);
  refuses(t, () => toDenseMatrix(ndarray(data, [4, 2]), "f"), /row 3, column 0 is undefined/);
  t.throws(() => toDenseMatrix(ndarray(data, [1e5, 1e5]), "f"), { instanceOf: LimitError });
});
