import { ADD, type Matrix, TRANSPOSE_A, UPPER_RESULT } from "../kernels.js";
import { columnRange, isSingle, matrixOf, pickRows, rowRange, rowStart } from "../matrix.js";
import { portableKernels as kernels } from "../portable.js";
import { inRuns, type Span } from "../spans.js";
import { chooseColumns } from "./choose-columns.js";
import { groupRows, groupSlice, hasSparseRows, positionsIn, type TermGroup } from "./groups.js";
import { END_COLUMN, FIRST_COLUMN, LEAST_SQUARE, type Products, type Screen, type TermLoops } from "./loops.js";

const RUN_ROWS = 288;

/** Some rows of one term's product. */
interface Run {
  readonly images: Matrix;
  readonly term: number;
  /** The column of `x` that the first of `images` comes from. */
  readonly firstColumn: number;
  /** The entries of the term that took part. */
  readonly entries: number;
  /** The matching rows of a block. */
  rowsIn(block: Matrix): Matrix;
}

function choice({ choices }: Screen, term: number, what: number): number {
  return choices.data[rowStart(choices, term) + what];
}

/** Which rows of a group of one term have products of at least the squared size `least`, counted from `from`. */
function significantRows(group: TermGroup, { from, to }: Span, squares: Matrix, least: number): Int32Array {
  const { pointers, indices, values } = group;
  return Int32Array.from({ length: to - from }, (_, row) => row).filter((row) => {
    let square = 0;
    for (let entry = pointers[from + row]; entry < pointers[from + row + 1]; entry++)
      square += values.data[rowStart(values, entry)] ** 2 * squares.data[rowStart(squares, indices[entry])];
    return !(square < least);
  });
}

function runOf(products: Products, place: number, term: number, positions: Span, columns: Span): Run {
  const { x, screen, precise, transposed } = products;
  const [height, width] = [positions.to - positions.from, columns.to - columns.from];
  const images = matrixOf(height, width, new (isSingle(x) ? Float32Array : Float64Array)(height * width));
  const split = Math.max(columns.from, Math.min(columns.to, precise?.x.columns ?? 0));
  const parts = [
    { operand: precise, from: columns.from, to: split },
    { operand: products, from: split, to: columns.to },
  ];
  for (const { operand, from, to } of parts) {
    if (!operand || from === to) continue;
    const group = operand.side.groups[place];
    const matrix = groupSlice(group, positions, term, 1, transposed ? group.transposedValues : group.values);
    const out = columnRange(images, from - columns.from, to - columns.from);
    const sums = operand === precise ? matrixOf(height, to - from) : out;
    kernels.sparseMultiply(sums, matrix, columnRange(operand.x, from, to));
    if (sums !== out) kernels.axpby(out, 1, sums, 0);
  }

  const group = products.side.groups[place];
  const entriesOf = (from: number, to: number): number => group.pointers[to] - group.pointers[from];
  const run = { term, firstColumn: columns.from };
  if (!screen?.rowSquares || !hasSparseRows(group)) {
    const rowsIn = (block: Matrix): Matrix => groupRows(group, block, positions.from, positions.to);
    return { ...run, images, entries: entriesOf(positions.from, positions.to), rowsIn };
  }
  const kept = significantRows(group, positions, screen.rowSquares, choice(screen, term, LEAST_SQUARE));
  const places = kept.map((row) => positions.from + row);
  const rows = places.map((position) => group.rows?.[position] ?? position);
  const entries = places.reduce((sum, position) => sum + entriesOf(position, position + 1), 0);
  return { ...run, images: pickRows(images, kept), entries, rowsIn: (block) => pickRows(block, rows) };
}

function forEachRun(products: Products, use: (run: Run) => void): void {
  const { side, rows, terms, x, screen } = products;
  for (const [place, group] of side.groups.entries()) {
    const endTerm = Math.min(terms.to, group.firstTerm + group.values.columns);
    inRuns(positionsIn(group, rows), RUN_ROWS, (from, to) => {
      for (let term = Math.max(terms.from, group.firstTerm); term < endTerm; term++) {
        const columns = screen
          ? { from: choice(screen, term, FIRST_COLUMN), to: choice(screen, term, END_COLUMN) }
          : { from: 0, to: x.columns };
        if (columns.from < columns.to) use(runOf(products, place, term, { from, to }, columns));
      }
    });
  }
}

function stackedRows(stacked: Matrix, depth: number, { images, term, firstColumn }: Run): Matrix {
  return rowRange(stacked, term * depth + firstColumn, term * depth + firstColumn + images.columns);
}

/** They define what the native ones must do. */
export const portableTermLoops: TermLoops = {
  apply(out, products, stacked, depth, alpha) {
    let flops = 0;
    forEachRun(products, (run) => {
      const { images, entries, rowsIn } = run;
      kernels.multiply(rowsIn(out), images, stackedRows(stacked, depth, run), alpha, ADD);
      flops += 2 * images.columns * (images.rows * out.columns + entries);
    });
    return flops;
  },

  project(out, products, q, upper) {
    let flops = 0;
    const flags = ADD | TRANSPOSE_A | (upper ? UPPER_RESULT : 0);
    forEachRun(products, (run) => {
      const { images, entries, rowsIn } = run;
      kernels.multiply(stackedRows(out, products.x.columns, run), images, rowsIn(q), 1, flags);
      flops += images.columns * ((upper ? 1 : 2) * images.rows * out.columns + 2 * entries);
    });
    return flops;
  },

  addSquares(out, products) {
    forEachRun(products, ({ images, term, firstColumn }) => {
      const to = rowStart(out, term) + firstColumn;
      for (let row = 0; row < images.rows; row++) {
        const from = rowStart(images, row);
        for (let column = 0; column < images.columns; column++)
          out.data[to + column] += images.data[from + column] ** 2;
      }
    });
  },

  chooseColumns,
};
