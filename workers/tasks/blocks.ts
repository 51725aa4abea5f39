// Tasks on tall dense blocks.
import { ADD, type Matrix, TRANSPOSE_A, type Triangles } from "../../src/kernels/kernels.js";
import { columnRange, constantColumn, isSingle, matrixOf, mirrorUpper, rowRange } from "../../src/kernels/matrix.js";
import { Random } from "../../src/support/random.js";
import type { Piece, Workbench } from "../workbench.js";
import { inRuns, rangeOf, rowsOf, total } from "./pieces.js";

export function clear({ out }: { out: Matrix }, piece: Piece, bench: Workbench): void {
  bench.kernels.clear(rowsOf(out, piece));
}

export function identity({ out }: { out: Matrix }, _: Piece, bench: Workbench): void {
  bench.kernels.clear(out);
  for (let at = 0; at < out.columns; at++) out.data[out.offset + at * (out.stride + 1)] = 1;
}

export function randomise({ out, keys }: { out: Matrix; keys: number[] }, piece: Piece, bench: Workbench): void {
  const random = new Random(...keys, piece.index);
  bench.kernels.randomise(rowsOf(out, piece), random.word(), random.word());
}

/** Divides each row by the sum of its `weights`, where that is not zero. */
export function divideRows({ out, weights }: { out: Matrix; weights: Matrix[] }, piece: Piece, bench: Workbench): void {
  const own = rowsOf(out, piece);
  const scales = matrixOf(own.rows, 1);
  for (const column of weights) bench.kernels.combine(scales, 1, rowsOf(column, piece), 1);
  scales.data.set(scales.data.map((sum) => (sum > 1e-100 ? 1 / sum : 1)));
  bench.kernels.scaleRows(own, own, scales);
}

export function combine(
  args: { out: Matrix; alpha: number; x: Matrix; beta: number },
  piece: Piece,
  bench: Workbench,
): void {
  bench.kernels.combine(rowsOf(args.out, piece), args.alpha, rowsOf(args.x, piece), args.beta);
}

/** `out -= total(partials) x` */
export function subtractMultiple(
  args: { out: Matrix; partials: Matrix; x: Matrix },
  piece: Piece,
  bench: Workbench,
): void {
  bench.kernels.combine(rowsOf(args.out, piece), -total(args.partials), rowsOf(args.x, piece), 1);
}

/** Scales `unit` to length 1, given its squared length in `partials`, and `partner` so that their product stays. */
export function balancePair(
  args: { unit: Matrix; partner: Matrix; partials: Matrix },
  piece: Piece,
  bench: Workbench,
): void {
  const length = Math.sqrt(total(args.partials));
  if (!(length > 0)) return;
  const unit = rowsOf(args.unit, piece);
  const partner = rowsOf(args.partner, piece);
  bench.kernels.combine(unit, 1 / length, unit, 0);
  bench.kernels.combine(partner, length, partner, 0);
}

/** Copies column `from[j]` of `x` to column `to[j]` of `out`. */
export function copyColumns(
  args: { out: Matrix; to: number[]; x: Matrix; from: number[] },
  piece: Piece,
  bench: Workbench,
): void {
  bench.kernels.copyColumns(
    rowsOf(args.out, piece),
    Int32Array.from(args.to),
    rowsOf(args.x, piece),
    Int32Array.from(args.from),
  );
}

export function dot(
  { partials, x, y }: { partials: Matrix; x: Matrix; y: Matrix },
  piece: Piece,
  bench: Workbench,
): void {
  partials.data[partials.offset + piece.index] = bench.kernels.dot(rowsOf(x, piece), rowsOf(y, piece));
}

/** Each piece fills one row of `partials`. */
export function columnSquares(
  args: { partials: Matrix; x: Matrix; weights?: Matrix },
  piece: Piece,
  bench: Workbench,
): void {
  const x = rowsOf(args.x, piece);
  const ones = constantColumn(x.rows, isSingle(x) ? Float32Array.of(1) : Float64Array.of(1));
  bench.kernels.columnSquares(rowsOf(args.partials, piece), x, args.weights ? rowsOf(args.weights, piece) : ones);
}

export interface Product {
  out: Matrix;
  x: Matrix;
  small: Matrix;
  flags: number;
}

/** `out = x small`, where `out` may be `x`. */
export function multiply({ out, x, small, flags }: Product, piece: Piece, bench: Workbench): void {
  if (out.data !== x.data || out.offset !== x.offset) {
    bench.kernels.multiply(rowsOf(out, piece), rowsOf(x, piece), small, 1, flags);
    return;
  }
  inRuns(rangeOf(x.rows, piece), 192, (from, to) => {
    const copy = bench.scratch(to - from, x.columns, x);
    bench.kernels.combine(copy, 1, rowRange(x, from, to), 0);
    bench.kernels.multiply(rowRange(out, from, to), copy, small, 1, flags & ~ADD);
  });
}

/** Each piece leaves `x^T y` over its rows in its own part of `partials`. */
export function inner(
  args: { partials: Matrix; x: Matrix; y: Matrix; flags: number },
  piece: Piece,
  bench: Workbench,
): void {
  const { partials, x, y, flags } = args;
  bench.kernels.multiply(rowsOf(partials, piece), rowsOf(x, piece), rowsOf(y, piece), 1, flags | TRANSPOSE_A);
}

/** `out` becomes the sum of the equal parts of `partials`. */
export function addUp({ out, partials }: { out: Matrix; partials: Matrix }, piece: Piece, bench: Workbench): void {
  const { from, to } = rangeOf(out.rows, piece);
  for (let start = 0; start < partials.rows; start += out.rows) {
    bench.kernels.combine(rowRange(out, from, to), 1, rowRange(partials, start + from, start + to), start > 0 ? 1 : 0);
  }
}

/** Completes each of the square matrices stacked in `out` from its upper triangle. */
export function mirror({ out }: { out: Matrix }, piece: Piece): void {
  const { from, to } = rangeOf(out.rows / out.columns, piece);
  for (let at = from; at < to; at++) mirrorUpper(rowRange(out, at * out.columns, (at + 1) * out.columns));
}

/** Piece `i` solves for its own range of columns, `panels[i]`, with `factors[panels[i].factor]`. */
export function solvePanels(
  args: { out: Matrix; x: Matrix; factors: Triangles[]; panels: { from: number; to: number; factor: number }[] },
  piece: Piece,
  bench: Workbench,
): void {
  const { from, to, factor } = args.panels[piece.index];
  bench.kernels.solve(columnRange(args.out, from, to), args.factors[factor], columnRange(args.x, from, to));
}
