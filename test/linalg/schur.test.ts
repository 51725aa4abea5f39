import test from "ava";
import fc from "fast-check";
import { realSchur } from "../../src/linalg/schur.js";
import { Random } from "../../src/support/random.js";

function isSchurForm(a, size) {
  const { form, vectors } = realSchur(a, size);
  const range = Array.from({ length: size }, (_, at) => at);
  const sum = (term) => range.reduce((total, at) => total + term(at), 0);
  const scale = Math.max(1e-300, ...a.map(Math.abs));
  const at = (matrix, row, column) => matrix[row * size + column];
  const entryHolds = (i, j) => {
    const rotated = sum((k) => at(vectors, i, k) * sum((l) => at(a, k, l) * at(vectors, j, l)));
    const overlap = sum((k) => at(vectors, i, k) * at(vectors, j, k));
    const zeroBelow = i <= j + 1 || at(form, i, j) === 0;
    return (
      zeroBelow && Math.abs(rotated - at(form, i, j)) < 1e-12 * scale && Math.abs(overlap - Number(i === j)) < 1e-13
    );
  };
  const blockHolds = (i) => {
    const [p, b, c, d] = [at(form, i, i), at(form, i, i + 1), at(form, i + 1, i), at(form, i + 1, i + 1)].map(
      (value) => value / scale,
    );
    const alone = i === 0 || at(form, i, i - 1) === 0;
    return c === 0 || (alone && b * c < 1e-14 && Math.abs(c) <= Math.abs(b) + 1e-14 && Math.abs(p - d) < 1e-12);
  };
  return range.every((i) => range.every((j) => entryHolds(i, j)) && (i === size - 1 || blockHolds(i)));
}

test("random matrices of any scale and sparsity get a real Schur form", (t) => {
  const property = fc.property(
    fc.nat(),
    fc.integer({ min: 1, max: 16 }),
    fc.constantFrom(1, 1e150, 1e-150),
    fc.constantFrom(0, 1.2),
    (seed, size, scale, cut) => {
      const a = new Random(seed).fillGaussian(new Float64Array(size * size));
      return isSchurForm(
        a.map((value) => (Math.abs(value) < cut ? 0 : scale * value)),
        size,
      );
    },
  );
  t.notThrows(() => fc.assert(property, { seed: 4, numRuns: 200 }));
});

test("zero, a Jordan block and a cyclic shift get one too", (t) => {
  for (const size of [2, 3, 4, 9]) {
    const filled = (holds) =>
      new Float64Array(size * size).map((_, at) => Number(holds(Math.floor(at / size), at % size)));
    t.true(
      isSchurForm(
        filled(() => false),
        size,
      ),
    );
    t.true(
      isSchurForm(
        filled((row, column) => row === column || row === column + 1),
        size,
      ),
    );
    t.true(
      isSchurForm(
        filled((row, column) => row === (column + 1) % size),
        size,
      ),
    );
  }
});
