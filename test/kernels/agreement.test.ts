import test from "ava";
import fc from "fast-check";
import { ADD, LOWER_B, TRANSPOSE_A, TRANSPOSE_B, UPPER_B, UPPER_RESULT } from "../../src/kernels/kernels.js";
import { columnRange, identityMatrix, matrixOf } from "../../src/kernels/matrix.js";
import { portableKernels } from "../../src/kernels/portable.js";
import { awkward, nativeSets, Operands, placeOf } from "./operands.js";

/** Each case makes an output and says how to fill it. `terms` is the length of its longest sum. */
const CASES = {
  multiply(make, [rows, columns, depth]) {
    const flags = make.below(8) | [0, 0, UPPER_RESULT, UPPER_B, LOWER_B][make.below(5)];
    const a = flags & TRANSPOSE_A ? make.matrix(depth, rows) : make.matrix(rows, depth);
    const b = flags & TRANSPOSE_B ? make.matrix(columns, depth) : make.matrix(depth, columns);
    for (let at = 0; at < depth; at++) {
      for (let column = 0; column < columns; column++) {
        const zero = (flags & UPPER_B && at > column) || (flags & LOWER_B && at < column);
        if (zero) b.data[flags & TRANSPOSE_B ? placeOf(b, column, at) : placeOf(b, at, column)] = 0;
      }
    }
    const run = (kernels, out) => {
      kernels.multiply(out, a, b, -0.5, flags);
      for (let row = 0; row < rows && flags & UPPER_RESULT; row++) {
        for (let column = 0; column < Math.min(row, columns); column++) out.data[placeOf(out, row, column)] = 0;
      }
    };
    return { out: make.matrix(rows, columns), run, terms: depth };
  },
  sparseMultiply(make, [rows, width, count]) {
    const x = make.matrix(1 + make.below(20), width, { mayPick: false });
    const terms = make.terms(rows, x.rows, 1 + (count % 40));
    return {
      out: make.matrix(rows, width * terms.values.columns),
      run: (kernels, out) => kernels.sparseMultiply(out, terms, x),
      terms: 6,
    };
  },
  sparseAccumulate(make, [rows, width, count]) {
    const z = make.matrix(1 + make.below(20), width * (1 + (count % 40)), { mayPick: false });
    const terms = make.terms(rows, z.rows, 1 + (count % 40));
    return {
      out: make.matrix(rows, width),
      run: (kernels, out) => kernels.sparseAccumulate(out, terms, z, -2),
      terms: 240,
    };
  },
  smooth(make, [rows, width, count]) {
    const [x, b] = [make.matrix(rows + count + 1, width, { mayPick: false }), make.matrix(rows, width)];
    const { pointers, indices } = make.terms(rows, x.rows, 1);
    const a = { pointers, indices, values: make.reals(indices.length) };
    const weights = make.reals(make.below(3) ? rows : 0);
    const run = (kernels, out) => kernels.smooth(out, a, x, b, weights, count + 1);
    return { out: make.matrix(rows, width), run, terms: 8 };
  },
  sampleProducts(make, [rows, width, count]) {
    const [x, y] = [make.matrix(rows, width), make.matrix(1 + count, width, { mayPick: false })];
    const pattern = make.terms(rows, y.rows, 1);
    return {
      out: matrixOf(pattern.indices.length, 1, make.reals(pattern.indices.length)),
      run: (kernels, out) => kernels.sampleProducts(out, pattern, x, y),
      terms: width,
    };
  },
  "sparseMultiply of one term"(make, [rows, width, count]) {
    const x = make.matrix(1 + count, width, { mayPick: false });
    const terms = make.terms(rows, x.rows, 1);
    return { out: make.matrix(rows, width), run: (kernels, out) => kernels.sparseMultiply(out, terms, x), terms: 6 };
  },
  "sparseAccumulate of one term into repeated rows"(make, [rows, width, count]) {
    const z = make.matrix(1 + count, width, { mayPick: false });
    const terms = make.terms(rows, z.rows, 1);
    const picked = Int32Array.from({ length: rows }, () => make.below(3));
    return {
      out: { ...make.matrix(3, width, { mayPick: false }), rows, picked },
      run: (kernels, out) => kernels.sparseAccumulate(out, terms, z, -2),
      terms: 6 * rows,
    };
  },
  clear(make, [rows, columns]) {
    return { out: make.matrix(rows, columns), run: (kernels, out) => kernels.clear(out), terms: 0 };
  },
  axpby(make, [rows, columns, choice]) {
    const x = make.matrix(rows, columns, { Reals: choice % 2 ? Float32Array : Float64Array });
    const beta = [0, 1, -0.3][choice % 3];
    return { out: make.matrix(rows, columns), run: (kernels, out) => kernels.axpby(out, 1.7, x, beta), terms: 2 };
  },
  transpose(make, [rows, columns, choice]) {
    const x = make.matrix(columns, rows, { Reals: choice % 2 ? Float32Array : Float64Array });
    return { out: make.matrix(rows, columns), run: (kernels, out) => kernels.transpose(out, x), terms: 0 };
  },
  scaleRows(make, [rows, columns]) {
    const [x, scales] = [make.matrix(rows, columns), make.matrix(rows, 1)];
    return { out: make.matrix(rows, columns), run: (kernels, out) => kernels.scaleRows(out, x, scales), terms: 0 };
  },
  randomise(make, [rows, columns, choice]) {
    const keys = [choice % 2 ? 2 ** 32 - 1 - choice : make.below(2 ** 32), make.below(2 ** 32)];
    return { out: make.matrix(rows, columns), run: (kernels, out) => kernels.randomise(out, ...keys), terms: 0 };
  },
  copyColumns(make, [rows, columns, width]) {
    const x = make.matrix(rows, width, { Reals: Float64Array });
    const [to, from] = [columns, width].map((count) => make.shuffled(count).slice(0, Math.min(columns, width)));
    return { out: make.matrix(rows, columns), run: (kernels, out) => kernels.copyColumns(out, to, x, from), terms: 0 };
  },
  dot(make, [rows, columns]) {
    const [x, y] = [make.matrix(rows, columns), make.matrix(rows, columns)];
    return { out: matrixOf(1, 1), run: (kernels, out) => out.data.fill(kernels.dot(x, y)), terms: rows * columns };
  },
  rowSquares(make, [rows, columns]) {
    const [out, x, weights] = [make.matrix(rows, 1), make.matrix(rows, columns), make.matrix(1, columns)];
    return { out, run: (kernels, target) => kernels.rowSquares(target, x, weights), terms: columns };
  },
  columnSquares(make, [rows, columns]) {
    const [out, x, weights] = [
      [1, columns],
      [rows, columns],
      [rows, 1],
    ].map((shape) => make.matrix(...shape));
    return { out, run: (kernels, target) => kernels.columnSquares(target, x, weights), terms: rows };
  },
};

/** The largest difference over the whole array, so that a write outside the window shows too, in rounding errors. */
function disagreement(kernels, { out, run, terms }) {
  const [ours, theirs] = [kernels, portableKernels].map((implementation) => {
    const copy = { ...out, data: out.data.slice() };
    run(implementation, copy);
    return copy.data;
  });
  const roundoff = out.data instanceof Float32Array ? 2 ** -23 : 2 ** -52;
  return ours.reduce((most, value, at) => Math.max(most, Math.abs(value - theirs[at])), 0) / (roundoff * (terms + 4));
}

for (const { name, kernels } of nativeSets) {
  for (const Reals of [Float64Array, Float32Array]) {
    for (const [kernel, makeCase] of Object.entries(CASES)) {
      test(`${name} ${kernel} agrees with the portable kernel on ${Reals.name}`, (t) => {
        const property = fc.property(fc.nat(), fc.tuple(awkward, awkward, awkward), (seed, shape) => {
          return disagreement(kernels, makeCase(new Operands(seed, Reals), shape)) <= 4;
        });
        t.notThrows(() => fc.assert(property, { seed: 7, numRuns: kernel === "multiply" ? 300 : 60 }));
      });
    }

    test(`${name} multiply agrees across its cache blocks on ${Reals.name}`, (t) => {
      const shapes = [
        [13, 600, 530],
        [600, 600, 7],
        [7, 1, 4200],
        [4200, 1, 7],
      ];
      for (let seed = 0; seed < 24; seed++) {
        t.true(disagreement(kernels, CASES.multiply(new Operands(seed, Reals), shapes[seed % 4])) <= 4, `seed ${seed}`);
      }
    });
  }
}

test("the portable kernels give products worked out by hand", (t) => {
  const of = (rows, ...values) => matrixOf(rows, values.length / rows, Float64Array.from(values));
  const product = of(2, 1, 1, 1, 1);
  portableKernels.multiply(
    product,
    of(3, 1, 2, 3, 4, 5, 6),
    of(2, 1, 0, 2, 0, 1, 1),
    2,
    ADD | TRANSPOSE_A | TRANSPOSE_B,
  );
  t.deepEqual([...product.data], [23, 17, 29, 21]);

  const turned = matrixOf(2, 3);
  portableKernels.transpose(turned, of(3, 1, 2, 3, 4, 5, 6));
  portableKernels.scaleRows(turned, turned, of(2, 10, -1));
  t.deepEqual([...turned.data], [10, 30, 50, -2, -4, -6]);

  // M_0 = [1 2; 0 3] and M_1 = [4 5; 0 6]
  const terms = { pointers: Int32Array.of(0, 2, 3), indices: Int32Array.of(0, 1, 1), values: of(3, 1, 4, 2, 5, 3, 6) };
  const sparseMultiply = matrixOf(2, 2);
  portableKernels.sparseMultiply(sparseMultiply, terms, of(2, 1, 10));
  t.deepEqual([...sparseMultiply.data], [21, 54, 30, 60]);
  const sum = of(2, 1, 1);
  portableKernels.sparseAccumulate(sum, terms, of(2, 1, 0, 0, 1), -1);
  t.deepEqual([...sum.data], [-5, -5]);
});

test("random columns have mean 0 and variance 1, and are uncorrelated within and across keys", (t) => {
  const [rows, width] = [40_000, 16];
  const keys = [
    [0, 0],
    [0, 1],
    [1, 2],
  ];
  const columns = matrixOf(rows, 1 + keys.length * width);
  columns.data.fill(1);
  for (const [at, pair] of keys.entries())
    portableKernels.randomise(columnRange(columns, 1 + at * width, 1 + (at + 1) * width), ...pair);
  const gram = matrixOf(columns.columns, columns.columns);
  portableKernels.multiply(gram, columns, columns, 1 / rows, TRANSPOSE_A);
  portableKernels.axpby(gram, -1, identityMatrix(gram.rows), 1);
  t.true(Math.max(...gram.data.map(Math.abs)) < 4.5 / Math.sqrt(rows));
});
