import test from "ava";
import { loadAddon } from "../../src/kernels/native.js";
import { nativePreparation } from "../../src/kernels/native-preparation.js";
import { portablePreparation as portable } from "../../src/kernels/portable-preparation.js";
import { Dissector } from "../../src/sparse/dissection.js";
import { fillReducingOrder, predictFactor } from "../../src/sparse/ordering.js";
import { Random } from "../../src/support/random.js";
import { laplacian, naturalOrder } from "../linalg/matrices.js";
import { anyGraph, boxEdges, columnLengths, patternOf, shuffled } from "./graphs.js";

const native = nativePreparation(loadAddon());
const running = new Int32Array(1);

function separate(loops, pattern) {
  const sides = new Int32Array(pattern.pointers.length - 1);
  loops.separate(sides, pattern, running);
  return sides;
}

function dissect(loops, pattern, halt = running) {
  const dissector = new Dissector({ pattern, maxNeighbours: 150, halt }, loops);
  return { order: dissector.order, flops: dissector.finish() };
}

test("both backends find the same separator, and no edge passes it", (t) => {
  for (let seed = 0; seed < 80; seed++) {
    const pattern = anyGraph(new Random(seed), 14);
    const { pointers, indices } = pattern;
    const sides = separate(native, pattern);
    t.is(sides.join(), separate(portable, pattern).join());
    const crosses = (side, node) =>
      indices.subarray(pointers[node], pointers[node + 1]).some((to) => side + sides[to] === 1);
    t.false(sides.some(crosses));
  }
});

test("a long box is cut by a cross-section, in any numbering", (t) => {
  const edges = boxEdges([9, 30, 8], 3);
  for (const numbered of [edges, shuffled(2160, edges, new Random(1))])
    t.is(separate(native, patternOf(2160, numbered)).filter((side) => side === 2).length, 72);
});

test("both backends dissect any graph into the same permutation, and bound its flops", (t) => {
  for (let seed = 0; seed < 60; seed++) {
    const pattern = anyGraph(new Random(seed), 16);
    const { order, flops } = dissect(native, pattern);
    t.is(order.join(), dissect(portable, pattern).order.join());
    t.true(order.toSorted().every((node, at) => node === at));
    const hasDenseRow = pattern.pointers.some((start, row) => pattern.pointers[row + 1] - start > 150);
    t.true(hasDenseRow || flops >= columnLengths(pattern, order).reduce((sum, length) => sum + length ** 2, 0));
  }
});

function costOf({ rowPointers: pointers, columnIndices: indices }, order) {
  const lengths = [...columnLengths({ pointers, indices }, order)];
  return { entries: lengths.reduce((a, b) => a + b), flops: lengths.reduce((sum, length) => sum + length ** 2, 0) };
}

function byDegree({ rows, rowPointers: pointers, columnIndices: indices }) {
  const order = new Int32Array(rows);
  native.orderByDegree(order, { pointers, indices }, 10 * Math.sqrt(rows), running);
  return order;
}

test("a solid is dissected, and a plane only for many factorisations", (t) => {
  const solid = laplacian(8000, shuffled(8000, boxEdges([20, 20, 20], 3), new Random(2)), 1);
  t.true(costOf(solid, fillReducingOrder(solid, native)).flops < 0.6 * costOf(solid, byDegree(solid)).flops);
  const plane = laplacian(14_400, shuffled(14_400, boxEdges([120, 120, 1], 2), new Random(3)), 1);
  t.is(fillReducingOrder(plane, native).join(), byDegree(plane).join());
  t.true(costOf(plane, fillReducingOrder(plane, native, 1000)).flops < costOf(plane, byDegree(plane)).flops);
});

test("minimum degree stays where it fills less: a tree has no fill", (t) => {
  const random = new Random(4);
  const edges = Array.from({ length: 2999 }, (_, node) => [node + 1, Math.floor(random.uniform() * (node + 1))]);
  const tree = laplacian(3000, edges, 1);
  t.is(costOf(tree, fillReducingOrder(tree, native, 1e9)).entries, 2999);
});

test("the predicted cost of a factor is within a factor of three, for cubes, bars and planes", (t) => {
  for (const [a, b, c, reach] of [
    [18, 18, 18, 3],
    [22, 22, 22, 1],
    [8, 8, 120, 3],
    [100, 100, 1, 2],
  ]) {
    const matrix = laplacian(a * b * c, boxEdges([a, b, c], reach), 1);
    const actual = costOf(matrix, fillReducingOrder(matrix, native, 1000));
    const predicted = predictFactor(matrix, native, Number.POSITIVE_INFINITY);
    for (const key of ["entries", "flops"]) t.true(Math.abs(Math.log(predicted[key] / actual[key])) < Math.log(3), key);
  }
});

test("a halted dissection leaves the order alone", (t) => {
  const pattern = patternOf(1000, boxEdges([10, 10, 10], 1));
  const halted = Int32Array.of(1);
  for (const loops of [native, portable]) {
    t.deepEqual(dissect(loops, pattern, halted).order, naturalOrder(1000));
    t.is(loops.orderByDegree(new Int32Array(1000), pattern, 150, halted), 0);
    const sides = new Int32Array(1000);
    loops.separate(sides, pattern, halted);
    t.notDeepEqual(sides, separate(loops, pattern));
  }
});

test("the native separator refuses lists that do not fit, and survives an unsymmetric pattern", (t) => {
  const { pointers, indices } = patternOf(1000, boxEdges([10, 10, 10], 1));
  const misfits = [
    [new Int32Array(999), { pointers, indices }, running],
    [new Int32Array(1000), { pointers, indices: indices.subarray(1) }, running],
    [new Int32Array(1000), { pointers, indices: indices.with(5, 1000) }, running],
    [new Int32Array(1000), { pointers, indices }, new Int32Array(0)],
  ];
  for (const values of misfits) t.throws(() => native.separate(...values), { instanceOf: RangeError });
  const sides = separate(native, { pointers, indices: indices.map((node, at) => (node * at) % 1000) });
  t.true(sides.every((side) => side >= 0 && side <= 2));
});
