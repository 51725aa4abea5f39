import test from "ava";
import fc from "fast-check";
import { benchmarkProblem } from "../../src/index.js";
import { identityMatrix, matrixOf } from "../../src/kernels/matrix.js";
import { loadAddon } from "../../src/kernels/native.js";
import { nativePreparation } from "../../src/kernels/native-preparation.js";
import { portablePreparation as portable } from "../../src/kernels/portable-preparation.js";
import { MEASURES } from "../../src/kernels/preparation.js";
import { csrFromDense } from "../../src/linalg/csr.js";
import { analyseOrdered } from "../../src/sparse/analysis.js";
import { withSymmetricPattern } from "../../src/sparse/csr-sum.js";
import { fillReducingOrder } from "../../src/sparse/ordering.js";
import { fromEntries, laplacian, randomEdges } from "../linalg/matrices.js";
import { awkward, Operands } from "./operands.js";

const native = nativePreparation(loadAddon());

function numbersIn(value) {
  return typeof value === "object" ? Object.values(value).flatMap(numbersIn) : [Number(value)];
}

/** `run(loops, size, operands)` returns whatever it has computed or changed. */
function agree(name, run) {
  test(`native ${name} agrees with the portable one`, (t) => {
    const property = fc.property(awkward, fc.nat(), (size, seed) => {
      const [a, b] = [native, portable].map((loops) => numbersIn(run(loops, size, new Operands(seed, Float64Array))));
      const close = (x, at) => Object.is(x, b[at]) || Math.abs(x - b[at]) <= 1e-11 * (1 + Math.abs(x));
      return a.length === b.length && a.every(close);
    });
    t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 100 }));
  });
}

const edges = (size, operands) => randomEdges(size, size * operands.below(8), operands.random);
const unsymmetric = (size, operands) =>
  fromEntries(
    size,
    Array.from({ length: size * operands.below(3) }, () => [
      operands.below(size),
      operands.below(size),
      ...operands.reals(1),
    ]),
  );
const anyMatrix = (size, operands) =>
  operands.below(2) ? unsymmetric(size, operands) : laplacian(size, edges(size, operands), operands.below(2) ? 1 : -99);

agree("largestEntry", (loops, size, operands) => {
  const matrix = anyMatrix(size, operands);
  const spoiled = [matrix.rowPointers, matrix.columnIndices, matrix.values, []][operands.below(4)];
  spoiled[operands.below(spoiled.length)] = [-1, 0, size, 1e9, Number.NaN, Number.NEGATIVE_INFINITY][operands.below(6)];
  return loops.largestEntry(matrix);
});

agree("sumMagnitudes and compareMagnitudes", (loops, size, operands) => {
  const matrix = anyMatrix(size, operands);
  const spoiled = [matrix.rowPointers, matrix.columnIndices, matrix.values][operands.below(8)] ?? [];
  spoiled[operands.below(spoiled.length)] = [-1, size, 1e9, Number.NaN][operands.below(4)];
  const scales = operands.reals(size * operands.below(2));
  const [sums, totals] = [new Float64Array(3 * size), Float64Array.of(0, 0, 0, 0, 1e9)];
  if (!loops.sumMagnitudes(matrix, sums, totals, 0, size, scales, scales.toReversed())) return false;
  const [extremes, marks] = [new Float64Array(4), new Int32Array(2 * size).fill(2)];
  loops.compareMagnitudes(extremes, marks, sums, operands.below(32), totals[4]);
  return { sums, totals, extremes, marks };
});

agree("describe", (loops, size, operands) => {
  const measures = new Float64Array(MEASURES.length);
  loops.describe(measures, anyMatrix(size, operands), 1e-15);
  return measures;
});

agree("listRows", (loops, size, operands) => {
  const matrix = withSymmetricPattern(unsymmetric(size, operands));
  const lists = [size, size + 1, matrix.values.length].map((length) => new Int32Array(length));
  return [loops.listRows(...lists, matrix), lists];
});

agree("addEntries", (loops, size, operands) => {
  const source = unsymmetric(size, operands);
  const outer = withSymmetricPattern(operands.below(4) ? source : unsymmetric(size, operands));
  const [rows, pointers, positions] = [size, size + 1, outer.values.length].map((length) => new Int32Array(length));
  const listed = operands.below(2);
  const count = listed ? portable.listRows(rows, pointers, positions, outer) : size;
  const pattern = { indices: outer.columnIndices, ...(listed ? { rows, pointers } : { pointers: outer.rowPointers }) };
  const out = operands.matrix(outer.values.length, 1);
  return [loops.addEntries(out, pattern, operands.below(count), count, source, -0.3), out.data];
});

agree("addMagnitudes", (loops, size, operands) => {
  const { pointers, values } = operands.terms(size, size, 1 + operands.below(9));
  const out = operands.matrix(size, 1);
  loops.addMagnitudes(out, pointers, values, operands.reals(values.columns));
  return out.data;
});

agree("balanceEntries", (loops, size, operands) => {
  const { rowPointers: pointers, columnIndices: indices } = withSymmetricPattern(anyMatrix(size, operands));
  const [parts, form] = [1 + operands.below(2), operands.below(2)];
  const entries = operands.reals(2 * parts * indices.length).map((value) => value * 10 ** (operands.below(30) - 15));
  const scales = new Float64Array(2 * size);
  loops.balanceEntries(scales, entries, { pointers, indices }, parts, form);
  return [scales.map(Math.log2), entries];
});

test("both backends give the same order and the same fill", (t) => {
  const sizes = fc.oneof(awkward, fc.integer({ min: 100, max: 900 }));
  const property = fc.property(sizes, fc.nat(), fc.constantFrom(0, 4, 12, 1e9), (size, seed, mostNeighbours) => {
    const operands = new Operands(seed, Float64Array);
    const grid = Array.from({ length: size }, (_, node) => [node, (node + 17) % size, 1]);
    const matrix = withSymmetricPattern(seed % 3 ? anyMatrix(size, operands) : fromEntries(size, grid));
    const [ours, theirs] = [native, portable].map((loops) => {
      const order = new Int32Array(size);
      loops.orderByDegree(
        order,
        { pointers: matrix.rowPointers, indices: matrix.columnIndices },
        mostNeighbours,
        ints(0),
      );
      return analyseOrdered(matrix, order, loops);
    });
    t.deepEqual(ours, theirs);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  const [stiffness] = benchmarkProblem("exp1", { level: 6, variables: 1, degree: 1 }).K;
  t.deepEqual(fillReducingOrder(stiffness, native), fillReducingOrder(stiffness, portable));
});

agree("accumulate", (loops, size, operands) => {
  const list = operands.reals(size);
  loops.accumulate(list);
  return list;
});

agree("diagonaliseTridiagonal", (loops, size, operands) => {
  const [diagonal, beside, basis] = [operands.reals(size % 20), operands.reals(size % 20), identityMatrix(size % 20)];
  const converged = loops.diagonaliseTridiagonal(diagonal, beside, basis);
  // Rounding may change the order of the values, and the signs of the vectors.
  const order = [...diagonal.keys()].sort((a, b) => diagonal[a] - diagonal[b]);
  return [converged, order.map((at) => [diagonal[at], basis.data[at * basis.stride] ** 2])];
});

agree("mirrorUpper and scaleUpper", (loops, size, operands) => {
  const [a, single] = [Float64Array, Float32Array].map((Reals) =>
    operands.matrix(size, size, { mayPick: false, Reals }),
  );
  loops.mirrorUpper(a);
  loops.mirrorUpper(single);
  loops.scaleUpper(a, operands.reals(size), operands.reals(size));
  return [a.data, single.data];
});

agree("factorSmall", (loops, size, operands) => {
  const order = size % 33;
  const [a, inverse] = [0, 1].map(() => operands.matrix(order, order, { mayPick: false }));
  for (let at = 0; at < order; at++) a.data[a.offset + at * (a.stride + 1)] = operands.below(30) ? order + 1 : -1;
  return loops.factorSmall(a, inverse, 0, operands.below(2) * 1e100) && [a.data, inverse.data];
});

agree("chaseBulge", (loops, size, operands) => {
  const order = 3 + (size % 8);
  const [h, basis] = [0, 1].map(() => matrixOf(order, order, operands.reals(order * order)));
  const end = 3 + operands.below(order - 2);
  const pause = 1 + operands.below(end - 1);
  loops.chaseBulge(h, basis, 0, pause, end, operands.reals(3));
  loops.chaseBulge(h, basis, pause, end - 1, end, new Float64Array(0));
  return Float64Array.of(...h.data, ...basis.data);
});

test("both backends describe a matrix as worked out by hand", (t) => {
  const matrix = csrFromDense([
    [-2, 0, 1],
    [0, -8, 0],
    [3, 0, -4],
  ]);
  for (const loops of [native, portable]) {
    const measures = new Float64Array(MEASURES.length);
    loops.describe(measures, matrix, 1e-15);
    t.deepEqual([...measures], [8, -14, -1, 2, 3, 1, 0]);
    t.is(loops.largestEntry(matrix), 8);
  }
});

const ints = (...values) => Int32Array.from(values);
const doubles = (length) => new Float64Array(length).fill(9);
/** The upper triangle of a full 3 by 3 matrix, without its diagonal. */
const triangle = (changes = {}) => ({
  rowPointers: ints(0, 2, 3, 3),
  columnIndices: ints(1, 2, 2),
  values: Float64Array.of(1, 1, 1),
  ...changes,
});
const pattern = (changes = {}) => ({ pointers: ints(0, 2, 3, 3), indices: ints(1, 2, 2), ...changes });

test("the native loops refuse a malformed sparse matrix", (t) => {
  const faults = {
    "falling pointers": { rowPointers: ints(0, 2, 1, 3) },
    "a negative pointer": { rowPointers: ints(-1, 2, 3, 3) },
    "pointers past the entries": { rowPointers: ints(0, 2, 4, 4) },
    "too few values": { values: doubles(2) },
    "an index past the end": { columnIndices: ints(1, 3, 2) },
    "a negative index": { columnIndices: ints(1, -2, 2) },
  };
  const calls = [
    (matrix) => native.describe(doubles(7), matrix, 0),
    (matrix) => native.listRows(ints(0, 0), ints(0, 0, 0), ints(0, 0, 0), matrix),
  ];
  for (const call of calls) t.notThrows(() => call(triangle()));
  for (const [fault, changes] of Object.entries(faults)) {
    for (const call of calls) t.throws(() => call(triangle(changes)), { instanceOf: RangeError }, fault);
    t.is(native.largestEntry(triangle(changes)), Number.NaN, fault);
    const add = () => native.addEntries(matrixOf(3, 1), pattern(), 0, 3, triangle(changes), 1);
    if (changes.columnIndices) t.false(add(), fault);
    else t.throws(add, { instanceOf: RangeError }, fault);
  }
});

test("the native loops refuse operands that do not fit", (t) => {
  const calls = [
    () => native.largestEntry(triangle({ rowPointers: ints() })),
    () => native.largestEntry(triangle({ values: new Float32Array(3) })),
    () => native.describe(doubles(6), triangle(), 0),
    () => native.listRows(ints(0), ints(0, 0, 0), ints(0, 0, 0), triangle()),
    () => native.listRows(ints(0, 0), ints(0, 0), ints(0, 0, 0), triangle()),
    () => native.listRows(ints(0, 0), ints(0, 0, 0), ints(0, 0), triangle()),
    () => native.addEntries(matrixOf(2, 1), pattern(), 0, 3, triangle(), 1),
    () => native.addEntries(matrixOf(3, 0), pattern(), 0, 3, triangle(), 1),
    () => native.addEntries(matrixOf(3, 1, new Float32Array(3)), pattern(), 0, 3, triangle(), 1),
    () => native.addEntries(matrixOf(3, 1), pattern(), 0, 4, triangle(), 1),
    () => native.addEntries(matrixOf(3, 1), pattern({ indices: ints(1, 2) }), 0, 3, triangle(), 1),
    () => native.addEntries(matrixOf(3, 1), pattern({ rows: ints(0, 1) }), 0, 3, triangle(), 1),
    () => native.addEntries(matrixOf(3, 1), pattern({ rows: ints(0, 1, 3) }), 0, 3, triangle(), 1),
    () => native.addEntries(matrixOf(3, 1), pattern({ rows: ints(0, 1, -1) }), 0, 3, triangle(), 1),
    () => native.addMagnitudes(matrixOf(2, 1), ints(0, 1), matrixOf(3, 2), doubles(2)),
    () => native.addMagnitudes(matrixOf(2, 1), ints(0, 1, 4), matrixOf(3, 2), doubles(2)),
    () => native.addMagnitudes(matrixOf(2, 1), ints(0, 1, 3), matrixOf(3, 2), doubles(1)),
    () => native.chaseBulge(matrixOf(3, 4), matrixOf(3, 3), 0, 2, 3, doubles(3)),
    () => native.chaseBulge(matrixOf(3, 3), matrixOf(2, 3), 0, 2, 3, doubles(3)),
    () => native.chaseBulge(matrixOf(3, 3), matrixOf(3, 3), 0, 3, 3, doubles(3)),
    () => native.chaseBulge(matrixOf(3, 3), matrixOf(3, 3), 0, 2, 4, doubles(3)),
    () => native.chaseBulge(matrixOf(3, 3), matrixOf(3, 3), 0, 2, 3, doubles(0)),
    () => native.chaseBulge(matrixOf(3, 3), matrixOf(3, 3), 1, 2, 3, doubles(2)),
    () => native.sumMagnitudes(triangle(), doubles(8), doubles(5), 0, 3, doubles(0), doubles(0)),
    () => native.sumMagnitudes(triangle(), doubles(9), doubles(4), 0, 3, doubles(0), doubles(0)),
    () => native.sumMagnitudes(triangle(), doubles(9), doubles(5), 0, 4, doubles(0), doubles(0)),
    () => native.sumMagnitudes(triangle(), doubles(9), doubles(5), 0, 3, doubles(3), doubles(2)),
    () => native.compareMagnitudes(doubles(4), ints(0, 0, 0, 0), doubles(5), 0, 1),
    () => native.compareMagnitudes(doubles(3), ints(0, 0, 0, 0), doubles(6), 0, 1),
    () => native.accumulate(new Float32Array(2)),
    () => native.diagonaliseTridiagonal(doubles(2), doubles(3), matrixOf(3, 3)),
    () => native.diagonaliseTridiagonal(doubles(3), doubles(2), matrixOf(3, 3)),
    () => native.diagonaliseTridiagonal(doubles(3), doubles(3), matrixOf(3, 3, doubles(8))),
    () => native.mirrorUpper(matrixOf(3, 2)),
    () => native.scaleUpper(matrixOf(3, 3), doubles(3), doubles(2)),
    () => native.factorSmall(matrixOf(3, 3), matrixOf(2, 2), 0, 0),
    () => native.factorSmall(matrixOf(2, 2, new Float32Array(4)), matrixOf(2, 2), 0, 0),
  ];
  for (const call of calls) t.throws(call, { instanceOf: RangeError }, String(call));
});

test("the native ordering and fill refuse a pattern or list that does not fit", (t) => {
  const path = (changes = {}) => ({ pointers: ints(0, 1, 3, 4), indices: ints(1, 0, 2, 1), ...changes });
  const order = (changes) => native.orderByDegree(ints(0, 0, 0), path(changes), 9, ints(0));
  const fill = (changes) => {
    const tree = path({ order: ints(0, 1, 2), steps: ints(0, 1, 2), fronts: new Int32Array(21), ...changes });
    return native.findFronts(doubles(2), tree);
  };
  t.notThrows(() => order());
  t.is(fill({}), 1);
  const malformed = [
    { pointers: ints() },
    { pointers: ints(0, 3, 1, 4) },
    { pointers: ints(0, 1, 3, 5) },
    { pointers: ints(0, 1, 2), indices: ints(1, 0) },
    { indices: ints(1, 0, 3, 1) },
    { indices: ints(1, 0, -1, 1) },
  ];
  const unfit = [
    { indices: ints(1, 2, 0, 1) },
    { indices: ints(2, 0, 2, 1) },
    { pointers: ints(0, 2, 4, 4), indices: ints(1, 1, 0, 0) },
  ];
  for (const changes of [...malformed, ...unfit]) t.throws(() => order(changes), { instanceOf: RangeError });
  for (const changes of [
    ...malformed,
    { order: ints(0, 1, 3) },
    { order: ints(0, 1, 1) },
    { steps: ints(0) },
    { fronts: ints(0) },
  ])
    t.throws(() => fill(changes), { instanceOf: RangeError });
});
