import test from "ava";
import fc from "fast-check";
import { TRANSPOSE_B } from "../../src/kernels/kernels.js";
import { DenseLu } from "../../src/linalg/dense-lu.js";
import { identity, plain, productOf } from "../../src/linalg/plain.js";
import { realSchur } from "../../src/linalg/schur.js";
import { Random } from "../../src/support/random.js";
import { fastest, portable } from "../support/loops.js";
import { distance, tabulate } from "./dense-checks.js";

const { kernels } = fastest;
const gaussian = (seed, count) => new Random(seed).fillGaussian(new Float64Array(count));

function isSchurForm(a, size, loops = fastest) {
  const { form, vectors } = realSchur(a, size, loops);
  const scale = a.reduce((most, value) => Math.max(most, Math.abs(value)), 1e-300);
  const q = plain(size, size, vectors);
  const rotated = productOf(productOf(q, plain(size, size, a), kernels), q, kernels, TRANSPOSE_B).data;
  const overlaps = productOf(q, q, kernels, TRANSPOSE_B).data;
  const unit = identity(size).data;
  const entryHolds = (value, at) =>
    (Math.floor(at / size) <= (at % size) + 1 || value === 0) &&
    Math.abs(rotated[at] - value) < 2e-14 * size * scale &&
    Math.abs(overlaps[at] - unit[at]) < 1e-13;
  const blockHolds = (_, i) => {
    const [p, b, c, d] = [0, 1, size, size + 1].map((offset) => form[i * (size + 1) + offset] / scale);
    const alone = i === 0 || form[i * (size + 1) - 1] === 0;
    return c === 0 || (alone && b * c < 1e-14 && Math.abs(c) <= Math.abs(b) + 1e-14 && Math.abs(p - d) < 1e-12);
  };
  return form.every(entryHolds) && Array.from({ length: size - 1 }).every(blockHolds);
}

test("random matrices of any scale and sparsity get a real Schur form", (t) => {
  const property = fc.property(
    fc.nat(),
    fc.integer({ min: 1, max: 40 }),
    fc.constantFrom(1, 1e150, 1e-150),
    fc.constantFrom(0, 1.2, 2),
    fc.constantFrom(fastest, portable),
    (seed, size, scale, cut, loops) => {
      const a = gaussian(seed, size * size).map((value) => (Math.abs(value) < cut ? 0 : scale * value));
      return isSchurForm(a, size, loops);
    },
  );
  t.notThrows(() => fc.assert(property, { seed: 4, numRuns: 200 }));
});

const PATTERNS = {
  zero: () => 0,
  ones: () => 1,
  jordan: (i, j) => Number(i === j || i === j + 1),
  cyclic: (i, j, size) => Number(i === (j + 1) % size),
  skew: (i, j) => (Math.abs(i - j) === 1 ? i - j : 0),
  laplace: (i, j) => (i === j ? 2 : -Number(Math.abs(i - j) === 1)),
  grcar: (i, j) => (i === j + 1 ? -1 : Number(j >= i && j <= i + 3)),
  graded: (i, j, size) => Math.sin(i * i + 3 * j) * 10 ** ((-10 * (i + j)) / size),
  clustered: (i, j) => Number(i === j) + 1e-14 * Math.sin(i * j + j),
  scattered: (i, j) => Math.sin(i * i * j + j * j),
};

test("matrices that are hard for the iteration get one too, with and without blocks", (t) => {
  for (const size of [2, 3, 4, 9, 141, 230]) {
    for (const [name, entry] of Object.entries(PATTERNS)) {
      const a = tabulate(size, size, (i, j) => entry(i, j, size));
      t.true(isSchurForm(a, size), `${name} ${size}`);
    }
  }
  t.true(isSchurForm(gaussian(1, 150 * 150), 150, portable));
});

test("LU recovers a known solution at sizes on both sides of its splits", (t) => {
  for (const size of [1, 8, 9, 17, 100, 203]) {
    const [a, x] = [plain(size, size, gaussian(size, size * size)), plain(size, 3, gaussian(0, 3 * size))];
    const b = productOf(a, x, kernels);
    const lu = new DenseLu(a, kernels);
    t.false(lu.singular);
    t.true(distance(lu.solve(b).data, x.data) < 1e-11);
  }
});
