import test from "ava";
import { loadAddon } from "../../src/kernels/native.js";
import { nativePreparation } from "../../src/kernels/native-preparation.js";
import { portablePreparation as portable } from "../../src/kernels/portable-preparation.js";
import { Dissector } from "../../src/sparse/dissection.js";
import { Random } from "../../src/support/random.js";
import { naturalOrder } from "../linalg/matrices.js";
import { anyGraph, boxEdges, columnLengths, patternOf, shuffled } from "./graphs.js";

const native = nativePreparation(loadAddon());
const running = new Int32Array(1);

function separate(loops, pattern) {
  const sides = new Int32Array(pattern.pointers.length - 1);
  loops.separate(sides, pattern, running);
  return sides;
}

function dissect(loops, pattern, halt = running) {
  const size = pattern.pointers.length - 1;
  const dissection = { pattern, order: naturalOrder(size), steps: naturalOrder(size), maxNeighbours: 150, halt };
  return { order: dissection.order, flops: new Dissector(dissection, loops).finish({ from: 0, to: size }) };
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
