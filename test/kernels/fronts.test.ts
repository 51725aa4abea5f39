// Every kind of sparse factorisation, on every backend, against products with the dense matrix.
import test from "ava";
import fc from "fast-check";
import { FORM, RECORD, STAGE, TASK } from "../../src/kernels/fronts/layout.js";
import { matrixOf, rowStart } from "../../src/kernels/matrix.js";
import { csrFromDense, identityCsr } from "../../src/linalg/csr.js";
import { Random } from "../../src/support/random.js";
import { fromEntries, gridEdges, laplacian, naturalOrder, randomEdges, randomOrder } from "../linalg/matrices.js";
import { entriesOf } from "../support/direct.js";
import { factorHere } from "../support/factor-here.js";
import { fastest, portable } from "../support/loops.js";
import { nativeSets, Operands } from "./operands.js";

const backends = [portable, ...nativeSets.map(({ kernels }) => ({ ...fastest, kernels }))];

function denseOf(matrix, size) {
  const dense = new Float64Array(size * size);
  if (matrix) for (const [i, j, value] of entriesOf(matrix)) dense[i * size + j] = value;
  return dense;
}

/** The largest `‖b − A x‖ / (‖A‖ ‖x‖ + ‖b‖)` of a column, in the maximum norm. */
function backwardError(real, imaginary, x, b) {
  const [size, parts] = [real.rows, imaginary ? 2 : 1];
  const [re, im] = [real, imaginary].map((part) => denseOf(part, size));
  let worst = 0;
  for (let column = 0; column < b.columns; column += parts) {
    const at = (block, row, part) => (part < parts ? block.data[rowStart(block, row) + column + part] : 0);
    const [xRe, xIm] = [0, 1].map((part) => Float64Array.from({ length: size }, (_, row) => at(x, row, part)));
    let [residual, norm, length, given] = [0, 0, 0, 0];
    for (let i = 0; i < size; i++) {
      let [p, q, sum] = [at(b, i, 0), at(b, i, 1), 0];
      given = Math.max(given, Math.hypot(p, q));
      for (let j = 0, entry = i * size; j < size; j++, entry++) {
        p -= re[entry] * xRe[j] - im[entry] * xIm[j];
        q -= re[entry] * xIm[j] + im[entry] * xRe[j];
        sum += Math.abs(re[entry]) + Math.abs(im[entry]);
      }
      residual = Math.max(residual, Math.hypot(p, q));
      [norm, length] = [Math.max(norm, sum), Math.max(length, Math.hypot(xRe[i], xIm[i]))];
    }
    worst = Math.max(worst, residual / (norm * length + given));
  }
  return worst;
}

function errorOf(real, choices, columns = 2, seed = 1) {
  const factors = factorHere(real, choices);
  if (!factors) return Number.POSITIVE_INFINITY;
  const operands = new Operands(seed, Float64Array);
  const [b, x] = [0, 1].map(() => operands.matrix(real.rows, columns * factors.parts, { mayPick: false }));
  (choices.loops ?? fastest).kernels.solve(x, factors, b);
  return backwardError(real, choices.imaginary, x, b);
}

const signed = (random) => (random.uniform() < 0.5 ? -1 : 1) * (0.5 + random.uniform());
const mirrored = (entries) =>
  entries.flatMap(([i, j, value]) =>
    i === j
      ? [[i, j, value]]
      : [
          [i, j, value],
          [j, i, value],
        ],
  );
const diagonalOf = (size, entry) => Array.from({ length: size }, (_, i) => [i, i, entry(i)]);
const scaled = (matrix, scale) => ({ ...matrix, values: matrix.values.map((value) => value * scale) });

/** Each has an even size, and gives edges `[i, j, weight]`. */
const GRAPHS = {
  random: (size, random) => randomEdges(size, size * (1 + Math.floor(4 * random.uniform())), random),
  disconnected: (size, random) => randomEdges(size, 8 * size, random).filter(([i, j]) => i % 5 === j % 5 && i % 5 > 0),
  grid: (size) => gridEdges(Math.floor(Math.sqrt(size))).map(([i, j]) => [i, j, 1 / 3]),
  denseRows: (size, random) => [
    ...randomEdges(size, size, random),
    ...Array.from({ length: 2 * size }, (_, at) => [at % 2, at >> 1, random.uniform()]),
  ],
  nearlyFull: (size, random) => randomEdges(size, 20 * size, random),
};

const offDiagonal = (edges, random) => edges.filter(([i, j]) => i !== j).map(([i, j]) => [i, j, signed(random)]);

/** Each gives a nonsingular matrix on a graph. */
const KINDS = {
  "positive definite": (size, edges) => [laplacian(size, edges, 0.01), { form: FORM.definite }],
  "symmetric indefinite": (size, edges, random) => [
    laplacian(size, edges, -0.1 - random.uniform()),
    { form: FORM.symmetric },
  ],
  "symmetric, zero diagonal"(size, edges, random) {
    const pairs = Array.from({ length: size / 2 }, (_, i) => [i, size - 1 - i, 3 * signed(random)]);
    return [fromEntries(size, mirrored([...offDiagonal(edges, random), ...pairs])), { form: FORM.symmetric }];
  },
  "saddle point"(size, edges, random) {
    const primal = size / 2 + Math.floor(size / 6);
    const constraints = Array.from({ length: size - primal }, (_, i) => [primal + i, i, 3 * signed(random)]);
    const coupling = offDiagonal(edges, random).filter(([i, j]) => i >= primal && j < primal);
    const inner = entriesOf(
      laplacian(
        primal,
        edges.filter(([i, j]) => i < primal && j < primal),
        0.1,
      ),
    );
    return [fromEntries(size, [...inner, ...mirrored([...constraints, ...coupling])]), { form: FORM.symmetric }];
  },
  "complex symmetric": (size, edges, random) => [
    laplacian(size, edges, -2 * random.uniform()),
    { form: FORM.symmetric, imaginary: scaled(identityCsr(size), 10 ** (-4 * random.uniform())) },
  ],
  "complex symmetric, zero diagonal"(size, edges, random) {
    const [real, imaginary] = [0, 1].map(() => KINDS["symmetric, zero diagonal"](size, edges, random)[0]);
    return [real, { form: FORM.symmetric, imaginary }];
  },
  nonsymmetric: (size, edges, random) => [
    fromEntries(size, [...offDiagonal(edges, random), ...diagonalOf(size, () => 2 * signed(random))]),
    { form: FORM.general },
  ],
  "nonsymmetric, zero diagonal"(size, edges, random) {
    const transversal = Array.from(randomOrder(size, random), (column, row) => [row, column, 3 * signed(random)]);
    const matrix = fromEntries(size, [...offDiagonal(edges, random), ...transversal]);
    return [scaled(matrix, 10 ** (200 * random.uniform() - 100)), { form: FORM.general }];
  },
  "complex nonsymmetric"(size, edges, random) {
    const [real, imaginary] = [0, 1].map(() => KINDS["nonsymmetric, zero diagonal"](size, edges, random)[0]);
    const unit = (matrix) => scaled(matrix, 1 / Math.max(...matrix.values.map(Math.abs)));
    return [unit(real), { form: FORM.general, imaginary: unit(imaginary) }];
  },
};

for (const [kind, make] of Object.entries(KINDS)) {
  test(`backward errors are small: ${kind}`, (t) => {
    const shapes = [fc.integer({ min: 1, max: 70 }), fc.constantFrom(...Object.keys(GRAPHS)), fc.nat()];
    const property = fc.property(...shapes, (half, graph, seed) => {
      const random = new Random(seed);
      const [matrix, choices] = make(2 * half, GRAPHS[graph](2 * half, random), random);
      const order = random.uniform() < 0.3 ? randomOrder(2 * half, random) : undefined;
      const columns = [1, 1, 2, 3, 5, 9, 35][Math.floor(7 * random.uniform())];
      const loops = backends[Math.floor(backends.length * random.uniform())];
      const error = errorOf(matrix, { ...choices, order, loops }, columns, seed);
      t.true(error < (choices.form === FORM.definite ? 2e-15 : 1e-12), `${error}`);
    });
    fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 30) });
  });

  test(`fronts that are split into pieces and blocks are as accurate: ${kind}`, (t) => {
    const random = new Random(5);
    const [matrix, choices] = make(380, GRAPHS.nearlyFull(380, random), random);
    for (const loops of backends) t.true(errorOf(matrix, { ...choices, loops }, 1) < 1e-12);
  });
}

test("the negative pivots count the negative eigenvalues", (t) => {
  const side = 18;
  const line = Array.from({ length: side }, (_, k) => 2 - 2 * Math.cos((Math.PI * k) / side));
  const eigenvalues = line.flatMap((a) => line.map((b) => a + b));
  const edges = gridEdges(side).flatMap(([i, j]) => (j - i === 1 || j - i === side ? [[i, j, 1]] : []));
  for (const shift of [-0.5, 0.01, 0.7, 2.001, 3.99, 6.1, 9]) {
    for (const loops of backends) {
      const { records } = factorHere(laplacian(side * side, edges, -shift), { form: FORM.symmetric, loops });
      const negative = records.reduce(
        (sum, value, at) => sum + (at % RECORD.fields === RECORD.negativePivots ? value : 0),
        0,
      );
      t.is(negative, eigenvalues.filter((value) => value < shift).length);
    }
  }
});

test("a solve takes factors and blocks in either precision", (t) => {
  const matrix = laplacian(400, gridEdges(20), 1);
  const double = factorHere(matrix, { form: FORM.definite });
  const single = { ...double, values: Float32Array.from(double.values) };
  for (const { kernels } of backends) {
    for (const [factors, type] of [
      [single, Float32Array],
      [single, Float64Array],
      [double, Float32Array],
    ]) {
      for (const columns of [1, 7, 70]) {
        const [x, b] = [1, 2].map((seed) => new Operands(seed, type).matrix(400, columns, { mayPick: false }));
        kernels.solve(x, factors, b);
        t.true(backwardError(matrix, undefined, x, b) < 5e-7);
      }
    }
  }
});

test("what is singular, or should be positive definite and is not, is refused", (t) => {
  const square = (...values) => csrFromDense([values.slice(0, 2), values.slice(2)]);
  const singular = [2, 7, 40].map((side) => laplacian(side * side, gridEdges(side), 0));
  singular.push(fromEntries(2, [[0, 0, 1]]), square(0, 0, 0, 0), scaled(identityCsr(3), Number.NaN));
  for (let seed = 0; seed < 20; seed++)
    singular.push(
      laplacian(
        99,
        randomEdges(99, 20 * seed, new Random(seed)).filter(([i, j]) => i !== j),
        0,
      ),
    );
  for (const loops of backends) {
    for (const form of Object.values(FORM))
      for (const matrix of singular) t.is(factorHere(matrix, { form, loops }), undefined);
    for (const matrix of [square(0.1, 0.3, 0.7, 2.1), square(1, 0, 2, 0), square(1, 2, 0, 0)])
      t.is(factorHere(matrix, { form: FORM.general, loops }), undefined);
    for (const matrix of [laplacian(400, gridEdges(20), -0.01), scaled(identityCsr(3), -1), square(0, 1, 1, 0)])
      t.is(factorHere(matrix, { form: FORM.definite, loops }), undefined);
  }
});

test("equations and unknowns in very different units are solved to full accuracy in each", (t) => {
  const grid = laplacian(400, gridEdges(20), 0.1);
  const cases = [
    [FORM.definite, 1e60, 1e60],
    [FORM.symmetric, 1e-30, 1e-30],
    [FORM.general, 1e60, 1e8],
    [FORM.general, 1, 1e-20],
  ];
  for (const [form, rowUnit, columnUnit] of cases) {
    const [down, across] = [rowUnit, columnUnit].map((unit) => (at) => (at < 200 ? unit : 1));
    const matrix = fromEntries(
      400,
      [...entriesOf(grid)].map(([i, j, value]) => [i, j, value * down(i) * across(j)]),
    );
    for (const loops of backends) {
      const x = matrixOf(400, 1);
      loops.kernels.solve(
        x,
        factorHere(matrix, { form, loops }),
        matrixOf(
          400,
          1,
          x.data.map((_, i) => 0.1 * down(i)),
        ),
      );
      t.true(x.data.every((value, j) => Math.abs(value * across(j) - 1) < 1e-12));
    }
  }
});

test("a tiny diagonal entry is passed over", (t) => {
  const matrix = csrFromDense([
    [1e-14, 1],
    [1, 1],
  ]);
  for (const form of [FORM.general, FORM.symmetric]) t.true(errorOf(matrix, { form, order: naturalOrder(2) }) < 1e-15);
});

test("the native kernels stay inside their arrays, whatever integers those hold", (t) => {
  const random = new Random(3);
  const below = (count) => Math.floor(random.uniform() * count);
  let refused = 0;
  for (const kind of ["saddle point", "complex nonsymmetric"]) {
    const [matrix, choices] = KINDS[kind](130, randomEdges(130, kind === "saddle point" ? 2500 : 130, random), random);
    const good = factorHere(matrix, choices);
    for (let run = 0; run < 400; run++) {
      const job = structuredClone(good);
      const { tree, table } = job;
      const lists = [job.records, job.indices, table, ...Object.values(tree)].filter((list) => list.length > 0);
      const list = lists[below(lists.length)];
      const at = below(list.length);
      list[at] = [-1, 0, list[at] + 1, list[at] - 1, below(130), 2 ** 31 - 1, -(2 ** 31)][below(7)];
      const { kernels } = nativeSets[below(nativeSets.length)];
      const stage = (kind) =>
        kernels.factorFronts(job, table.subarray(0, TASK.fields), { stage: kind, block: 0, piece: 0, pieces: 1 });
      const calls = [
        () => kernels.solve(matrixOf(130, 2), job, matrixOf(130, 2)),
        () => kernels.solve(matrixOf(130, job.parts), job, matrixOf(130, job.parts)),
        ...[STAGE.update, STAGE.pivot, STAGE.assemble, STAGE.whole].map((kind) => () => stage(kind)),
        () => fastest.preparation.listBoundaries(tree),
        () => fastest.preparation.balanceEntries(job.scales, job.entries, tree, job.parts, job.form),
        () => fastest.preparation.findFronts(new Float64Array(2), { ...tree, fronts: new Int32Array(7 * 130) }),
      ];
      for (const call of calls) {
        try {
          call();
        } catch (error) {
          if (!(error instanceof RangeError)) throw error;
          refused++;
        }
      }
    }
  }
  t.true(refused > 800);
});
