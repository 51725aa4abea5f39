import test from "ava";
import { FORM } from "../../src/kernels/fronts/layout.js";
import { matrixOf } from "../../src/kernels/matrix.js";
import { laplacian } from "../linalg/matrices.js";
import { factorHere } from "../support/factor-here.js";
import { nativeSets } from "./operands.js";

const square = (changes = {}) => ({ ...matrixOf(4, 4), ...changes });
const diagonal = (changes = {}) => ({
  pointers: Int32Array.of(0, 1, 2, 3, 4),
  indices: Int32Array.of(0, 1, 2, 3),
  values: matrixOf(4, 1),
  ...changes,
});

const diagonalRows = (changes = {}) => {
  const { values, ...pattern } = diagonal(changes);
  return { ...pattern, values: values.data };
};

const BAD_MATRICES = {
  "a short array": { data: new Float64Array(15) },
  "an offset past the end": { offset: 1 },
  "a negative offset": { offset: -1 },
  "a fractional offset": { offset: 0.5 },
  "a NaN stride": { stride: Number.NaN },
  "a huge stride": { stride: 2 ** 40 },
  "a picked row past the end": { picked: Int32Array.of(0, 1, 2, 4) },
  "a negative picked row": { picked: Int32Array.of(0, 1, 2, -1) },
  "too few picked rows": { picked: Int32Array.of(0) },
  "an integer array": { data: new Int32Array(16) },
  "no array": { data: undefined },
  "another shape": { rows: 3, columns: 3 },
};

const BAD_TERMS = {
  "an index past the end": { indices: Int32Array.of(0, 1, 2, 4) },
  "a negative index": { indices: Int32Array.of(0, -1, 2, 3) },
  "falling pointers": { pointers: Int32Array.of(0, 3, 2, 3, 4) },
  "a negative pointer": { pointers: Int32Array.of(-1, 1, 2, 3, 4) },
  "pointers past the indices": { pointers: Int32Array.of(0, 1, 2, 3, 5) },
  "too few pointers": { pointers: Int32Array.of(0, 1) },
  "too few values": { values: matrixOf(3, 1) },
  "values in another precision": { values: matrixOf(4, 1, new Float32Array(4)) },
};

for (const { name, kernels } of nativeSets) {
  test(`${name} refuses a sweep whose matrix, weights or first row do not fit`, (t) => {
    const sweep = (changes, weights = 4, firstRow = 0) =>
      kernels.smooth(square(), diagonalRows(changes), square(), square(), new Float64Array(weights), firstRow);
    t.notThrows(() => sweep({}));
    for (const [what, changes] of Object.entries(BAD_TERMS)) t.throws(() => sweep(changes), undefined, what);
    t.throws(() => sweep({}, 3));
    t.throws(() => sweep({}, 4, 1));
  });

  test(`${name} refuses a matrix that does not fit its array`, (t) => {
    const factors = factorHere(laplacian(4, [[0, 1]], 1), { form: FORM.definite });
    const calls = [
      (x) => kernels.multiply(square(), x, square(), 1, 0),
      (x) => kernels.multiply(x, square(), square(), 1, 0),
      (x) => kernels.sparseMultiply(x, diagonal(), square()),
      (x) => kernels.sparseAccumulate(square(), diagonal(), x, 1),
      (x) => kernels.smooth(x, diagonalRows(), square(), square(), new Float64Array(4), 0),
      (x) => kernels.smooth(square(), diagonalRows(), x, square(), new Float64Array(4), 0),
      (x) => kernels.smooth(square(), diagonalRows(), square(), x, new Float64Array(4), 0),
      (x) => kernels.solve(x, factors, square()),
      (x) => kernels.axpby(square(), 1, x, 0),
      (x) => kernels.copyColumns(square(), Int32Array.of(0), x, Int32Array.of(3)),
      (x) => kernels.transpose(x, square()),
      (x) => kernels.transpose(square(), x),
      (x) => kernels.scaleRows(square(), x, matrixOf(4, 1)),
      (x) => kernels.rowSquares(matrixOf(4, 1), x, matrixOf(1, 4)),
      (x) => kernels.dot(x, square()),
      (x) => kernels.columnSquares(matrixOf(1, 4), x, matrixOf(4, 1)),
    ];
    for (const call of calls) {
      t.notThrows(() => call(square()));
      for (const [fault, changes] of Object.entries(BAD_MATRICES))
        t.throws(() => call(square(changes)), { instanceOf: RangeError }, fault);
    }
  });

  test(`${name} fills nothing outside an array, and reads no scale from there`, (t) => {
    for (const [fault, changes] of Object.entries(BAD_MATRICES).filter(([fault]) => fault !== "another shape")) {
      t.throws(() => kernels.clear(square(changes)), { instanceOf: RangeError }, fault);
      t.throws(() => kernels.randomise(square(changes), 1, 2), { instanceOf: RangeError }, fault);
    }
    t.throws(() => kernels.scaleRows(square(), square(), matrixOf(3, 1)), { instanceOf: RangeError });
  });

  test(`${name} refuses a malformed sparse pattern`, (t) => {
    for (const [fault, changes] of Object.entries(BAD_TERMS)) {
      t.throws(() => kernels.sparseMultiply(square(), diagonal(changes), square()), { instanceOf: RangeError }, fault);
      t.throws(
        () => kernels.sparseAccumulate(square(), diagonal(changes), square(), 1),
        { instanceOf: RangeError },
        fault,
      );
      const { pointers, indices, values } = diagonal(changes);
      t.throws(
        () => kernels.sampleProducts(values, { pointers, indices }, square(), square()),
        { instanceOf: RangeError },
        fault,
      );
    }
  });
}
