// These define what native/preparation.h must do.

import { balanceEntries } from "./fronts/balance.js";
import { findFronts, listBoundaries } from "./fronts/tree.js";
import type { Matrix } from "./kernels.js";
import { portableMagnitudes } from "./magnitudes.js";
import { rowStart } from "./matrix.js";
import { orderByDegree } from "./ordering/order.js";
import { separate } from "./ordering/separator.js";
import { chaseBulge } from "./portable-bulge.js";
import { multiplySparse } from "./portable-multigrid.js";
import { diagonaliseTridiagonal } from "./portable-tridiagonal.js";
import type { Preparation, RowPattern, SparseRows } from "./preparation.js";
import { portableTriangles } from "./triangles.js";

function largestEntry({ rowPointers, columnIndices, values }: SparseRows): number {
  const size = rowPointers.length - 1;
  let largest = rowPointers[0] === 0 ? 0 : Number.NaN;
  for (let row = 0; row < size && largest >= 0; row++) {
    const end = rowPointers[row + 1];
    if (end < rowPointers[row] || end > columnIndices.length || end > values.length) return Number.NaN;
    for (let at = rowPointers[row], previous = -1; at < end; previous = columnIndices[at++]) {
      if (columnIndices[at] <= previous || columnIndices[at] >= size) return Number.NaN;
      largest = Math.max(largest, Math.abs(values[at]));
    }
  }
  return Number.isFinite(largest) ? largest : Number.NaN;
}

function describe(measures: Float64Array, matrix: SparseRows, tolerance: number): void {
  const { rowPointers, columnIndices, values } = matrix;
  const size = rowPointers.length - 1;
  const rowSums = new Float64Array(size);
  let [norm, trace, signs, logSum, filledRows] = [0, 0, 0, 0, 0];
  for (let row = 0; row < size; row++) {
    for (let at = rowPointers[row], end = rowPointers[row + 1]; at < end; at++) {
      rowSums[row] += Math.abs(values[at]);
      if (columnIndices[at] !== row || values[at] === 0) continue;
      trace += values[at];
      signs += Math.sign(values[at]);
      logSum += Math.log2(Math.abs(values[at]));
    }
    norm = Math.max(norm, rowSums[row]);
    if (rowSums[row] > 0) filledRows++;
  }
  const diagonalSign = Math.abs(signs) === size ? Math.sign(signs) : 0;
  measures.set([norm, trace, diagonalSign, logSum / size, filledRows, ...symmetries(matrix, rowSums, tolerance)]);
}

function symmetries(matrix: SparseRows, rowSums: Float64Array, tolerance: number): [pattern: number, values: number] {
  const { rowPointers, columnIndices, values } = matrix;
  // Rows are visited in order, so the search for a mirror image in each row only ever moves forward.
  const cursors = rowPointers.slice();
  let [symmetricPattern, symmetric] = [1, 1];
  for (let row = 0; row < rowSums.length; row++) {
    for (let at = rowPointers[row], end = rowPointers[row + 1]; at < end; at++) {
      const column = columnIndices[at];
      const last = rowPointers[column + 1];
      const mirror = seek(columnIndices, cursors[column], last, row);
      cursors[column] = mirror;
      const found = mirror < last && columnIndices[mirror] === row;
      if (!found) symmetricPattern = 0;
      const difference = Math.abs(values[at] - (found ? values[mirror] : 0));
      if (difference > tolerance * Math.min(rowSums[row], rowSums[column])) symmetric = 0;
    }
  }
  return [symmetricPattern, symmetric];
}

/** The first place from `from` on at which ascending `indices` reach `index`, or `end`. */
function seek(indices: Int32Array, from: number, end: number, index: number): number {
  let at = from;
  while (at < end && indices[at] < index) at++;
  return at;
}

function listRows(rows: Int32Array, pointers: Int32Array, positions: Int32Array, matrix: SparseRows): number {
  const { rowPointers, columnIndices } = matrix;
  const positionOf = new Int32Array(rowPointers.length - 1);
  let count = 0;
  pointers[0] = rowPointers[0];
  for (let row = 0; row < positionOf.length; row++) {
    positionOf[row] = count;
    if (rowPointers[row + 1] === rowPointers[row]) continue;
    rows[count++] = row;
    pointers[count] = rowPointers[row + 1];
  }
  for (let at = pointers[0]; at < pointers[count]; at++) positions[at] = positionOf[columnIndices[at]];
  return count;
}

function addEntries(
  out: Matrix,
  { rows, pointers, indices }: RowPattern,
  from: number,
  to: number,
  { rowPointers, columnIndices, values }: SparseRows,
  scale: number,
): boolean {
  for (let position = from; position < to; position++) {
    const row = rows ? rows[position] : position;
    const last = pointers[position + 1];
    for (let at = rowPointers[row], entry = pointers[position]; at < rowPointers[row + 1]; at++, entry++) {
      entry = seek(indices, entry, last, columnIndices[at]);
      if (entry === last || indices[entry] !== columnIndices[at]) return false;
      out.data[rowStart(out, entry)] += scale * values[at];
    }
  }
  return true;
}

function addMagnitudes(out: Matrix, pointers: Int32Array, values: Matrix, weights: Float64Array): void {
  const { data, columns } = values;
  for (let row = 0; row < out.rows; row++) {
    let sum = 0;
    for (let entry = pointers[row]; entry < pointers[row + 1]; entry++) {
      const start = rowStart(values, entry);
      for (let column = 0; column < columns; column++) sum += weights[column] * Math.abs(data[start + column]);
    }
    out.data[rowStart(out, row)] += sum;
  }
}

function accumulate(list: Float64Array): void {
  for (let at = 1; at < list.length; at++) list[at] += list[at - 1];
}

export const portablePreparation: Preparation = {
  ...portableMagnitudes,
  ...portableTriangles,
  largestEntry,
  describe,
  listRows,
  addEntries,
  addMagnitudes,
  multiplySparse,
  orderByDegree,
  separate,
  findFronts,
  listBoundaries,
  balanceEntries,
  accumulate,
  diagonaliseTridiagonal,
  chaseBulge,
};
