import test from "ava";
import ndarray from "ndarray";
import { matBytes } from "../../src/formats/mat/write.js";
import { csrFromDense, csrFromTriplets, InputError, LimitError, readSolution } from "../../src/index.js";
import { fixture, readRows } from "./sample.js";

for (const layout of ["coo", "csr"]) {
  test(`a one-dimensional sparse array in ${layout} is a column`, async (t) => {
    t.deepEqual(await readRows(fixture(`single/vector-${layout}.npz`)), [[0], [2.5], [0], [-1]]);
  });
}

test("a variable compressed by LZF is refused by that name", async (t) => {
  await t.throwsAsync(readSolution(fixture("single/lzf.mat")), {
    instanceOf: InputError,
    message: /V is compressed by the HDF5 filter 'lzf'.*gzip/,
  });
});

test("BigInts are refused as such, with a way to convert them", (t) => {
  const refusal = { instanceOf: InputError, message: /BigInt.*Float64Array\.from/ };
  t.throws(() => csrFromDense(ndarray(BigInt64Array.of(1n), [1, 1])), refusal);
  const rowIndices = BigInt64Array.of(0n);
  t.throws(() => csrFromTriplets({ rows: 1, columns: 1, rowIndices, columnIndices: [0], values: [1] }), refusal);
});

test("a MAT variable stops short of 2 GiB", (t) => {
  // With strides of zero, the matrix takes no memory; the sizes are checked before the first byte.
  const start = (rows) => matBytes({ V: ndarray(new Float64Array(1), [rows, 64], [0, 0]) }, new Map(), "u.mat").next();
  t.notThrows(() => start(2 ** 22 - 1));
  t.throws(() => start(2 ** 22), { instanceOf: LimitError, message: /V takes .* past the 2 GiB/ });
});
