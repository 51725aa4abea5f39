// Tasks for a basis of one column, where the work per term is too small to take the terms one at a time.
import { ADD, type Matrix, type SparseTerms, TRANSPOSE_A } from "../../src/kernels/kernels.js";
import { fillZero, matrixOf, rowRange, transposeInto } from "../../src/kernels/matrix.js";
import type { MergedTerms, SideMatrices } from "../../src/linalg/term-groups.js";
import type { Piece, Workbench } from "../workbench.js";
import { inRuns, rangeOf, rowsOf } from "./pieces.js";

export function mergeGroups({ side, merged, termCount }: { side: SideMatrices; merged: MergedTerms; termCount: number }): void {
  const starts = merged.pointers.fill(0);
  for (const { rows, pointers, values } of side.groups) {
    for (let at = 0; at + 1 < pointers.length; at++) starts[(rows ? rows[at] : at) + 1] += (pointers[at + 1] - pointers[at]) * values.columns;
  }
  for (let row = 1; row < starts.length; row++) starts[row] += starts[row - 1];
  const next = starts.slice();
  for (const { firstTerm, rows, pointers, indices, values, transposedValues } of side.groups) {
    for (let at = 0; at + 1 < pointers.length; at++) {
      const row = rows ? rows[at] : at;
      for (let entry = pointers[at]; entry < pointers[at + 1]; entry++) {
        for (let member = 0; member < values.columns; member++) {
          const to = next[row]++;
          merged.indices[to] = indices[entry];
          merged.terms[to] = firstTerm + member;
          merged.places[to] = indices[entry] * termCount + firstTerm + member;
          merged.values[to] = values.data[values.offset + entry * values.stride + member];
          merged.transposedValues[to] = transposedValues.data[transposedValues.offset + entry * values.stride + member];
        }
      }
    }
  }
}

/** Row `r` of `out` becomes row `first + r` of `[M_0^T q, M_1^T q, …]`. */
function spreadMerged(out: Matrix, { pointers, indices, terms, transposedValues }: MergedTerms, first: number, q: Matrix): void {
  fillZero(out);
  const target = out.data as Float64Array;
  const source = q.data as Float64Array;
  const { offset, stride } = q;
  for (let row = 0; row < out.rows; row++) {
    const start = out.offset + row * out.stride;
    for (let entry = pointers[first + row], end = pointers[first + row + 1]; entry < end; entry++) {
      target[start + terms[entry]] += transposedValues[entry] * source[offset + indices[entry] * stride];
    }
  }
}

/** Each piece leaves the wide projection `y^T [M_0^T q, M_1^T q, …]` over its rows in its own part of `partials`. */
export function projectColumn(
  args: { matrices: MergedTerms | SparseTerms; partials: Matrix; y: Matrix; q: Matrix },
  piece: Piece,
  bench: Workbench,
): void {
  const { matrices, partials, y, q } = args;
  // The transposed product reads `y` along its rows, and fills the vectors better.
  const sum = matrixOf(partials.columns, y.columns);
  inRuns(...rangeOf(y.rows, piece), 252, (from, to) => {
    const products = bench.scratch(to - from, partials.columns, y);
    if ("places" in matrices) spreadMerged(products, matrices, from, q);
    else bench.kernels.spread(products, { ...matrices, pointers: matrices.pointers.subarray(from, to + 1) }, q);
    bench.kernels.multiply(sum, products, rowRange(y, from, to), 1, ADD | TRANSPOSE_A);
  });
  transposeInto(rowsOf(partials, piece), sum);
}

/** The entries of `sum_i weights[i] M_i`, on the merged pattern. */
export function weighEntries({ out, merged, weights }: { out: Float64Array; merged: MergedTerms; weights: Matrix }, piece: Piece): void {
  const [from, to] = rangeOf(out.length, piece);
  const { values, terms } = merged;
  const factors = weights.data.subarray(weights.offset, weights.offset + weights.rows);
  for (let entry = from; entry < to; entry++) out[entry] = values[entry] * factors[terms[entry]];
}

/** `out = M x`, or, given `alpha`, `out += alpha M x`. */
export function sparseTimes(args: { out: Matrix; matrix: SparseTerms; x: Matrix; alpha?: number }, piece: Piece, bench: Workbench): void {
  const { out, matrix, x, alpha } = args;
  const [from, to] = rangeOf(out.rows, piece);
  const rows = { pointers: matrix.pointers.subarray(from, to + 1), indices: matrix.indices, values: matrix.values };
  if (alpha === undefined) bench.kernels.spread(rowRange(out, from, to), rows, x);
  else bench.kernels.collect(rowRange(out, from, to), rows, x, alpha);
}
