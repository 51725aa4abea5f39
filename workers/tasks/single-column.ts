// Tasks for a basis of one column, where the work per term is too small to take the terms one at a time.
import type { Matrix, SparseTerms } from "../../src/kernels/kernels.js";
import { fillZero, rowRange } from "../../src/kernels/matrix.js";
import { lowerBound, type MergedTerms, type SideMatrices, type TermGroup } from "../../src/linalg/term-groups.js";
import type { Piece, Workbench } from "../workbench.js";
import { rangeOf, rowsOf } from "./pieces.js";

export function mergeGroups({ side, merged }: { side: SideMatrices; merged: MergedTerms }): void {
  const starts = merged.pointers.fill(0);
  for (const { rows, pointers, values } of side.groups) {
    for (let at = 0; at + 1 < pointers.length; at++)
      starts[(rows ? rows[at] : at) + 1] += (pointers[at + 1] - pointers[at]) * values.columns;
  }
  for (let row = 1; row < starts.length; row++) starts[row] += starts[row - 1];
  const next = starts.slice();
  for (const group of side.groups) {
    for (let member = 0; member < group.values.columns; member++) mergeTerm(merged, group, member, next);
  }
}

/** `next` holds each row's first free place, and moves on. */
function mergeTerm(merged: MergedTerms, group: TermGroup, member: number, next: Int32Array): void {
  const { firstTerm, rows, pointers, indices, values, transposedValues } = group;
  for (let at = 0; at + 1 < pointers.length; at++) {
    for (let entry = pointers[at], to = next[rows ? rows[at] : at]; entry < pointers[at + 1]; entry++, to++) {
      merged.indices[to] = indices[entry];
      merged.terms[to] = firstTerm + member;
      merged.partners[to] = next[indices[entry]];
      merged.values[to] = values.data[values.offset + entry * values.stride + member];
      merged.transposedValues[to] = transposedValues.data[transposedValues.offset + entry * values.stride + member];
    }
  }
  for (let at = 0; at + 1 < pointers.length; at++) next[rows ? rows[at] : at] += pointers[at + 1] - pointers[at];
}

/** This piece's rows, such that every piece has as many entries. */
function balancedRows(pointers: Int32Array, piece: Piece): [from: number, to: number] {
  const size = pointers.length - 1;
  const [from, to] = rangeOf(pointers[size], piece);
  return [lowerBound(pointers, from), piece.index + 1 === piece.count ? size : lowerBound(pointers, to)];
}

/** Each piece leaves the rows `(M_i y)^T q`, summed over its rows, in its own part of `partials`. */
export function projectColumn(
  args: { merged: MergedTerms; partials: Matrix; y: Matrix; q: Matrix },
  piece: Piece,
  bench: Workbench,
): void {
  const { pointers, indices, terms, transposedValues } = args.merged;
  const [from, to] = balancedRows(pointers, piece);
  const out = rowsOf(args.partials, piece);
  fillZero(out);
  const rows = { pointers: pointers.subarray(from, to + 1), indices, terms, values: transposedValues };
  bench.kernels.projectColumn(out, rows, rowRange(args.y, from, to), args.q);
}

export function sampleProducts(
  args: { merged: MergedTerms; out: Matrix; x: Matrix; c: Matrix },
  piece: Piece,
  bench: Workbench,
): void {
  const { pointers, terms } = args.merged;
  const [from, to] = balancedRows(pointers, piece);
  bench.kernels.sampleProducts(
    args.out,
    { pointers: pointers.subarray(from, to + 1), terms },
    rowRange(args.x, from, to),
    args.c,
  );
}

/** The entries of `sum_i weights[i] M_i`, on the merged pattern. */
export function weighEntries(
  { out, merged, weights }: { out: Float64Array; merged: MergedTerms; weights: Matrix },
  piece: Piece,
): void {
  const [from, to] = rangeOf(out.length, piece);
  const { values, terms } = merged;
  const factors = weights.data.subarray(weights.offset, weights.offset + weights.rows);
  for (let entry = from; entry < to; entry++) out[entry] = values[entry] * factors[terms[entry]];
}

/** `out = M x`, or, given `alpha`, `out += alpha M x`. */
export function sparseTimes(
  args: { out: Matrix; matrix: SparseTerms; x: Matrix; alpha?: number },
  piece: Piece,
  bench: Workbench,
): void {
  const { out, matrix, x, alpha } = args;
  const [from, to] = balancedRows(matrix.pointers, piece);
  const rows = { pointers: matrix.pointers.subarray(from, to + 1), indices: matrix.indices, values: matrix.values };
  if (alpha === undefined) bench.kernels.spread(rowRange(out, from, to), rows, x);
  else bench.kernels.collect(rowRange(out, from, to), rows, x, alpha);
}
