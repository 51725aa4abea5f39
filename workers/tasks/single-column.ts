// Tasks for a basis of one column, where the work per term is too small to take the terms one at a time. The terms
// come as one group or as lines. A factor comes in parts of either precision, which share one sparse product.
import {
  ADD,
  type Kernels,
  type Matrix,
  type SparseTerms,
  TRANSPOSE_A,
  TRANSPOSE_B,
} from "../../src/kernels/kernels.js";
import { isSingle, matrixOf, pickRows, rowRange } from "../../src/kernels/matrix.js";
import { groupSlice, type SideMatrices, type Span } from "../../src/linalg/term-groups.js";
import { fillTermLines, type TermLines } from "../../src/linalg/term-lines.js";
import type { Piece, Workbench } from "../workbench.js";
import { addUp } from "./blocks.js";
import { balancedRows, inRuns, rangeOf, rowsOf } from "./pieces.js";

const RUN_ROWS = 510;

export function layOutLines({ side, layout }: { side: SideMatrices; layout: TermLines }): void {
  fillTermLines(layout, side.groups, side.workBefore.length - 1);
}

export interface ColumnProducts {
  side: SideMatrices;
  layout?: TermLines;
  /** A number for each row and term of the group, or for each line. */
  between: Matrix;
  /** Room for the same in single precision. */
  rounded: Matrix;
  parts: { factor: Matrix; reduced: Matrix }[];
}

/** This piece's runs, and the rows of `between` that they cover. */
function shareOf({ runs }: TermLines, piece: Piece): TermLines["runs"] & Span {
  const { from, to } = balancedRows(runs.pointers, piece);
  const pointers = runs.pointers.subarray(from, to + 1);
  return {
    pointers,
    indices: runs.indices,
    terms: runs.terms.subarray(from, to),
    from: pointers[0],
    to: pointers[to - from],
  };
}

/** Calls `work` with rows `from` to `to` of `between`, in the precision of each part in turn. */
function forEachPart(
  { between, rounded, parts }: ColumnProducts,
  from: number,
  to: number,
  kernels: Kernels,
  work: (factor: Matrix, reduced: Matrix, between: Matrix) => void,
): void {
  for (const { factor, reduced } of parts) {
    const converts = isSingle(factor) !== isSingle(between);
    if (converts) kernels.combine(rowRange(rounded, from, to), 1, rowRange(between, from, to), 0);
    work(factor, reduced, converts ? rounded : between);
  }
}

/** Each piece leaves the rows `(M_i factor)^T q`, summed over its rows, in its own share of each `reduced`. */
export function projectColumn(args: ColumnProducts & { q: Matrix }, piece: Piece, { kernels }: Workbench): void {
  const { side, layout, between, q } = args;
  for (const { reduced } of args.parts) kernels.clear(rowsOf(reduced, piece));
  if (layout) {
    const { lines } = layout;
    const { pointers, indices, terms, from, to } = shareOf(layout, piece);
    const values = matrixOf(lines.values.length, 1, lines.values);
    const matrix = { pointers: lines.pointers.subarray(from, to + 1), indices: lines.indices, values };
    kernels.spread(rowRange(between, from, to), matrix, q);
    forEachPart(args, from, to, kernels, (factor, reduced, images) => {
      kernels.collect(pickRows(rowsOf(reduced, piece), terms), { pointers, indices, values: images }, factor, 1);
    });
    return;
  }
  const group = side.groups[0];
  inRuns(rangeOf(q.rows, piece), RUN_ROWS, (from, to) => {
    const terms = groupSlice(group, { from, to }, 0, between.columns, group.transposedValues);
    kernels.spread(rowRange(between, from, to), terms, q);
    forEachPart(args, from, to, kernels, (factor, reduced, images) => {
      const out = rowsOf(reduced, piece);
      kernels.multiply(out, rowRange(images, from, to), rowRange(factor, from, to), 1, ADD | TRANSPOSE_A);
    });
  });
}

export function addUpEach(
  { sums }: { sums: { out: Matrix; partials: Matrix }[] },
  piece: Piece,
  bench: Workbench,
): void {
  for (const sum of sums) addUp(sum, piece, bench);
}

/** `between` becomes the sum over the parts of `factor c_i`, for the rows `c_i` of `reduced`. */
export function startColumn(
  { layout, between, rounded, parts }: ColumnProducts,
  piece: Piece,
  { kernels }: Workbench,
): void {
  const runs = layout && shareOf(layout, piece);
  const { from, to } = runs ?? rangeOf(between.rows, piece);
  kernels.clear(rowRange(between, from, to));
  for (const { factor, reduced } of parts) {
    const out = isSingle(factor) === isSingle(between) ? between : rounded;
    if (out === rounded) kernels.clear(rowRange(rounded, from, to));
    if (runs) kernels.sampleProducts(out, runs, pickRows(reduced, runs.terms), factor);
    else kernels.multiply(rowRange(out, from, to), rowRange(factor, from, to), reduced, 1, ADD | TRANSPOSE_B);
    if (out === rounded) kernels.combine(rowRange(between, from, to), 1, rowRange(rounded, from, to), 1);
  }
}

/** The entries of `sum_i weights[i] M_i`, on the merged pattern. */
export function weighEntries(
  { out, layout, weights }: { out: Matrix; layout: TermLines; weights: Matrix },
  piece: Piece,
  { kernels }: Workbench,
): void {
  const { values, terms } = layout.merged;
  const byEntry = [matrixOf(out.rows, 1, values), pickRows(weights, terms)].map((column) => rowsOf(column, piece));
  kernels.scaleRows(rowsOf(out, piece), byEntry[0], byEntry[1]);
}

/** `out = M x`, or, given `alpha`, `out += alpha sum_i M_i x_i`. */
export function sparseTimes(
  args: { out: Matrix; matrix: SparseTerms; x: Matrix; alpha?: number },
  piece: Piece,
  bench: Workbench,
): void {
  const { out, matrix, x, alpha } = args;
  const { from, to } = balancedRows(matrix.pointers, piece);
  const rows = { pointers: matrix.pointers.subarray(from, to + 1), indices: matrix.indices, values: matrix.values };
  if (alpha === undefined) bench.kernels.spread(rowRange(out, from, to), rows, x);
  else bench.kernels.collect(rowRange(out, from, to), rows, x, alpha);
}
