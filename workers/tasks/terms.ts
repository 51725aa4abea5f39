// Tasks that sum over the terms. reduced.ts describes the layouts of the reduced matrices.
import { ADD, type Matrix, TRANSPOSE_A, UPPER_RESULT } from "../../src/kernels/kernels.js";
import { columnRange, constantColumn, matrixOf, rowRange } from "../../src/kernels/matrix.js";
import {
  groupRows,
  groupSlice,
  positionsIn,
  type SideMatrices,
  type Span,
  type TermGroup,
} from "../../src/linalg/term-groups.js";
import type { Piece, Workbench } from "../workbench.js";
import { balancedRows, inRuns, rangeOf, rowsOf } from "./pieces.js";

/** Sparse products are made for this many rows and about this many columns at a time, to stay in the cache. */
const RUN_ROWS = 288;
const RUN_COLUMNS = 256;

interface Products {
  readonly terms: Span;
  readonly x: Matrix;
  readonly termsAtOnce: number;
  readonly transposed: boolean;
  readonly work: (products: Matrix, group: TermGroup, from: number, to: number, term: number) => void;
}

/** Calls `work` with the products of `x` and a few of the group's terms, for a run of its rows at a time. */
function forEachProduct(group: TermGroup, positions: Span, products: Products, bench: Workbench): void {
  const { terms, x, termsAtOnce, transposed, work } = products;
  const firstTerm = Math.max(terms.from, group.firstTerm);
  const endTerm = Math.min(terms.to, group.firstTerm + group.values.columns);
  if (firstTerm >= endTerm) return;
  const width = Math.min(termsAtOnce, endTerm - firstTerm) * x.columns;
  const values = transposed ? group.transposedValues : group.values;
  inRuns(positions, width <= 48 ? 4 * RUN_ROWS : RUN_ROWS, (from, to) => {
    for (let term = firstTerm; term < endTerm; term += termsAtOnce) {
      const count = Math.min(termsAtOnce, endTerm - term);
      const out = bench.scratch(to - from, count * x.columns, x);
      bench.kernels.spread(out, groupSlice(group, { from, to }, term, count, values), x);
      work(out, group, from, to, term);
    }
  });
}

function termsPerRun(x: Matrix): number {
  return Math.max(1, Math.round(RUN_COLUMNS / x.columns));
}

/** `out = M_0 x`. The leading term has no empty row. */
export function applyLeading(
  args: { side: SideMatrices; out: Matrix; x: Matrix },
  piece: Piece,
  bench: Workbench,
): void {
  const { side, out, x } = args;
  bench.kernels.spread(rowsOf(out, piece), groupSlice(side.groups[0], rangeOf(out.rows, piece), 0, 1), x);
}

export interface Application {
  side: SideMatrices;
  out: Matrix;
  x: Matrix;
  reduced: Matrix;
  firstTerm: number;
  alpha: number;
}

/** `out = start + alpha sum_i M_i x C_i` for stacked `C_i`, where the start is `out`, zero, or `M_0 x`. The `C_i` lie `depth` rows apart. */
export function applyStacked(
  args: Application & { depth: number; start: "out" | "zero" | "leading" },
  piece: Piece,
  bench: Workbench,
): void {
  const { side, out, x, reduced, depth, firstTerm, alpha, start } = args;
  const rows = balancedRows(side.workBefore, piece);
  const own = rowRange(out, rows.from, rows.to);
  if (start === "zero") bench.kernels.clear(own);
  if (start === "leading") bench.kernels.spread(own, groupSlice(side.groups[0], rows, 0, 1), x);
  const products: Products = {
    terms: { from: firstTerm, to: Math.ceil(reduced.rows / depth) },
    x,
    termsAtOnce: depth === x.columns ? termsPerRun(x) : 1,
    transposed: false,
    work: (sparse, group, from, to, term) => {
      const small = rowRange(reduced, term * depth, term * depth + sparse.columns);
      bench.kernels.multiply(groupRows(group, out, from, to), sparse, small, alpha, ADD);
    },
  };
  for (const group of side.groups) forEachProduct(group, positionsIn(group, rows), products, bench);
}

/** Calls `work` with each group's terms from `firstTerm` on, and their part of the space for `x C_i`. */
function forEachHalfProduct(
  { side, out, firstTerm, halves }: Application & { halves: Float64Array | Float32Array },
  work: (group: TermGroup, term: number, count: number, half: Matrix) => void,
): void {
  let offset = 0;
  for (const group of side.groups) {
    const term = Math.max(firstTerm, group.firstTerm);
    const count = group.firstTerm + group.values.columns - term;
    if (count <= 0) continue;
    const rows = group.pointers.length - 1;
    const columns = count * out.columns;
    work(group, term, count, { data: halves, offset, rows, columns, stride: columns, picked: undefined });
    offset += rows * columns;
  }
}

type WideApplication = Application & { halves: Float64Array | Float32Array };

/** The first half of `out += alpha sum_i M_i (x C_i)` for wide `C_i`: the dense products. */
export function startWide(args: WideApplication, piece: Piece, bench: Workbench): void {
  const rows = balancedRows(args.side.workBefore, piece);
  const width = args.out.columns;
  forEachHalfProduct(args, (group, term, count, half) => {
    const { from, to } = positionsIn(group, rows);
    const small = columnRange(args.reduced, term * width, (term + count) * width);
    bench.kernels.multiply(rowRange(half, from, to), groupRows(group, args.x, from, to), small, 1, 0);
  });
}

/** The second half: the sparse products. */
export function finishWide(args: WideApplication, piece: Piece, bench: Workbench): void {
  const rows = balancedRows(args.side.workBefore, piece);
  forEachHalfProduct(args, (group, term, count, half) => {
    const positions = positionsIn(group, rows);
    const { pointers, values } = groupSlice(group, positions, term, count);
    const out = groupRows(group, args.out, positions.from, positions.to);
    bench.kernels.collect(out, { pointers, indices: group.positions, values }, half, args.alpha);
  });
}

export interface Projection {
  side: SideMatrices;
  /** One copy of the result for each share of the rows. */
  partials: Matrix;
  y: Matrix;
  q: Matrix;
  layout: "stacked" | "upper" | "transposed";
  /** Where each piece's terms begin, then the end. */
  termStarts: number[];
}

/**
 * `(M_i y)^T q` for a range of terms and a share of the rows. "upper" is "stacked", upper triangles only.
 * "transposed" suits a narrow `q`, since the dense product is fastest with the wider block on its right.
 */
export function project(
  { side, partials, y, q, layout, termStarts }: Projection,
  piece: Piece,
  bench: Workbench,
): void {
  const ranges = termStarts.length - 1;
  const shares = piece.count / ranges;
  const range = Math.floor(piece.index / shares);
  const share: Piece = { index: piece.index % shares, count: shares };
  const terms: Span = { from: termStarts[range], to: termStarts[range + 1] };
  const transposed = layout === "transposed";
  const x = transposed ? q : y;
  const result = rowsOf(partials, share);
  bench.kernels.clear(rowRange(result, terms.from * x.columns, terms.to * x.columns));

  // With all terms in one piece, a tile of rows is fetched once for all of them.
  const tile = ranges === 1 ? balancedRows(side.workBefore, share) : undefined;
  const flags = ADD | TRANSPOSE_A | (layout === "upper" ? UPPER_RESULT : 0);
  const products: Products = {
    terms,
    x,
    termsAtOnce: layout === "upper" ? 1 : termsPerRun(x),
    transposed,
    work: (sparse, group, from, to, term) => {
      const out = rowRange(result, term * x.columns, term * x.columns + sparse.columns);
      bench.kernels.multiply(out, sparse, groupRows(group, transposed ? y : q, from, to), 1, flags);
    },
  };
  for (const group of side.groups) {
    const positions = tile ? positionsIn(group, tile) : rangeOf(group.pointers.length - 1, share);
    forEachProduct(group, positions, products, bench);
  }
}

/** The stacked projection onto the columns of the identity from `firstRow` on: rows of each `M_i y`, transposed. */
export function projectOnRows(
  { side, out, y, firstRow }: { side: SideMatrices; out: Matrix; y: Matrix; firstRow: number },
  piece: Piece,
  bench: Workbench,
): void {
  const terms = rangeOf(out.rows / y.columns, piece);
  bench.kernels.clear(rowRange(out, terms.from * y.columns, terms.to * y.columns));
  const work: Products["work"] = (sparse, group, from, to, term) => {
    const part = rowRange(out, term * y.columns, (term + 1) * y.columns);
    for (let at = from; at < to; at++) {
      const column = (group.rows ? group.rows[at] : at) - firstRow;
      bench.kernels.transpose(columnRange(part, column, column + 1), rowRange(sparse, at - from, at - from + 1));
    }
  };
  for (const group of side.groups) {
    const positions = positionsIn(group, { from: firstRow, to: firstRow + out.columns });
    forEachProduct(group, positions, { terms, x: y, termsAtOnce: 1, transposed: false, work }, bench);
  }
}

/** Each piece leaves `sum_i (weights[i] ‖M_i x_j‖)²` over its rows, for each column `j`, in its row of `partials`. */
export function imageSquares(
  { side, partials, x, weights }: { side: SideMatrices; partials: Matrix; x: Matrix; weights: number[] },
  piece: Piece,
  bench: Workbench,
): void {
  const { kernels } = bench;
  const rows = balancedRows(side.workBefore, piece);
  const termsAtOnce = termsPerRun(x);
  const squares = matrixOf(weights.length, x.columns);
  const work: Products["work"] = (images, _group, _from, _to, term) => {
    const added = matrixOf(1, images.columns);
    kernels.columnSquares(added, images, constantColumn(images.rows, Float64Array.of(1)));
    kernels.combine({ ...added, data: squares.data, offset: term * x.columns }, 1, added, 1);
  };
  const products = { terms: { from: 0, to: weights.length }, x, termsAtOnce, transposed: false, work };
  for (const group of side.groups) forEachProduct(group, positionsIn(group, rows), products, bench);
  const squaredWeights = Float64Array.from(weights, (weight) => weight * weight);
  kernels.multiply(rowsOf(partials, piece), matrixOf(1, weights.length, squaredWeights), squares, 1, 0);
}
