import { type Addon, flat } from "./native.js";
import type { Preparation, SparseRows } from "./preparation.js";

const lists = (m: SparseRows): unknown[] => [m.rowPointers, m.columnIndices, m.values];

export function nativePreparation(addon: Addon): Preparation {
  const loops = addon as Addon & Record<keyof Preparation, (...values: unknown[]) => number>;
  return {
    sumMagnitudes: ({ rowPointers, columnIndices, values }, ...rest) =>
      loops.sumMagnitudes(rowPointers, columnIndices, values, ...rest) === 1,
    compareMagnitudes: (...values) => loops.compareMagnitudes(...values),
    largestEntry: (matrix) => loops.largestEntry(...lists(matrix)),
    describe: (measures, matrix, tolerance) => loops.describe(measures, ...lists(matrix), tolerance),
    listRows: (rows, pointers, positions, matrix) => loops.listRows(rows, pointers, positions, ...lists(matrix)),
    addEntries: (out, { rows, pointers, indices }, from, to, source, scale) =>
      loops.addEntries(...flat(out), pointers, indices, rows, from, to, ...lists(source), scale) === 1,
    addMagnitudes: (out, pointers, values, weights) =>
      loops.addMagnitudes(...flat(out), pointers, ...flat(values), weights),
    multiplySparse: (out, a, b, columns, from, to) =>
      loops.multiplySparse(...lists(out), ...lists(a), ...lists(b), columns, from, to),
    orderByDegree: (order, { pointers, indices }, mostNeighbours, halt) =>
      loops.orderByDegree(order, pointers, indices, mostNeighbours, halt),
    separate: (sides, { pointers, indices }, halt) => loops.separate(pointers, indices, sides, halt),
    findFronts: (cost, { pointers, indices, order, steps, fronts }) =>
      loops.findFronts(cost, pointers, indices, order, steps, fronts),
    listBoundaries: ({ pointers, indices, order, steps, fronts, boundaries }) =>
      loops.listBoundaries(pointers, indices, order, steps, fronts, boundaries),
    balanceEntries: (scales, entries, { pointers, indices }, parts, form) =>
      loops.balanceEntries(pointers, indices, parts, form, scales, entries),
    mirrorUpper: (a) => loops.mirrorUpper(...flat(a)),
    scaleUpper: (a, left, right) => loops.scaleUpper(...flat(a), left, right),
    factorSmall: (a, inverse, least, skipped) => loops.factorSmall(...flat(a), ...flat(inverse), least, skipped) === 1,
    accumulate: (list) => loops.accumulate(list),
    diagonaliseTridiagonal: (diagonal, beside, basis) =>
      loops.diagonaliseTridiagonal(...flat(basis), diagonal, beside) === 1,
    chaseBulge: (h, basis, from, to, end, start) => loops.chaseBulge(...flat(h), ...flat(basis), from, to, end, start),
  };
}
