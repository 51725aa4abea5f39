// An equation as its two sides, in plain arrays, and the passes that pick and scale their rows.
import type { Loops } from "../../kernels/preparation.js";
import type { CsrMatrix } from "../../linalg/csr.js";
import type { DenseInput } from "../../operator/right-hand-side.js";
import { Pacer } from "../../support/pacing.js";

export type Dense = DenseInput;

/** The `K_i` with `f`, or the `G_i` with `g`. */
export interface PlainSide {
  readonly matrices: readonly CsrMatrix[];
  readonly rhs: Dense;
}

/** Something of the left side, and of the right. */
export type Both<T> = readonly [T, T];

/** Each matrix `M` of a side becomes `diag(rows) M diag(columns)`. */
export interface Scales {
  readonly rows: Float64Array;
  readonly columns: Float64Array;
}

/** Some nodes of a side, ascending, and a factor for each. Without `nodes` it is all, and without `scales` each is 1. */
export interface Selection {
  readonly nodes?: Int32Array;
  readonly scales?: Float64Array;
}

/** The inner loops, for the main thread to run between turns of the event loop. */
export class PacedLoops extends Pacer {
  constructor(
    readonly loops: Loops,
    onResume?: () => void,
  ) {
    super(onResume);
  }
}

export async function onBothSides<T>(make: (side: 0 | 1) => T | Promise<T>): Promise<Both<T>> {
  return [await make(0), await make(1)];
}

export function zeros(rows: number, columns: number): Dense {
  return { rows, columns, data: new Float64Array(rows * columns) };
}

export function nodesWhere(size: number, holds: (node: number) => boolean): Int32Array {
  const nodes = new Int32Array(size);
  let count = 0;
  for (let node = 0; node < size; node++) if (holds(node)) nodes[count++] = node;
  return nodes.slice(0, count);
}

export function inRowSlices(pacer: Pacer, matrix: CsrMatrix, work: (from: number, to: number) => void): Promise<void> {
  return pacer.inSlices(matrix.rows, 4 + matrix.values.length / matrix.rows, work);
}

/** The matrix need not be sorted. */
export function entryOf({ rowPointers, columnIndices, values }: CsrMatrix, row: number, column: number): number {
  let sum = 0;
  for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) if (columnIndices[at] === column) sum += values[at];
  return sum;
}

/** The square submatrix on `nodes`. */
export async function submatrix(pacer: Pacer, matrix: CsrMatrix, nodes: Int32Array): Promise<CsrMatrix> {
  const size = nodes.length;
  const places = new Int32Array(matrix.rows).fill(-1);
  for (let place = 0; place < size; place++) places[nodes[place]] = place;
  const rowPointers = new Int32Array(size + 1);
  const [columnIndices, values] = [new Int32Array(matrix.values.length), new Float64Array(matrix.values.length)];
  await inRowSlices(pacer, matrix, (from, to) => {
    for (let row = from; row < to; row++) {
      if (places[row] < 0) continue;
      let count = rowPointers[places[row]];
      for (let at = matrix.rowPointers[row]; at < matrix.rowPointers[row + 1]; at++) {
        const place = places[matrix.columnIndices[at]];
        if (place < 0) continue;
        columnIndices[count] = place;
        values[count++] = matrix.values[at];
      }
      rowPointers[places[row] + 1] = count;
    }
  });
  const entries = rowPointers[size];
  return {
    rows: size,
    columns: size,
    rowPointers,
    columnIndices: columnIndices.subarray(0, entries),
    values: values.subarray(0, entries),
  };
}

/** A matrix of the same pattern, with `change` applied to each entry. */
export async function mapEntries(
  pacer: Pacer,
  matrix: CsrMatrix,
  change: (value: number, row: number, column: number) => number,
): Promise<CsrMatrix> {
  const { rowPointers, columnIndices } = matrix;
  const values = new Float64Array(matrix.values.length);
  await inRowSlices(pacer, matrix, (from, to) => {
    for (let row = from; row < to; row++) {
      for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++)
        values[at] = change(matrix.values[at], row, columnIndices[at]);
    }
  });
  return { ...matrix, values };
}

export async function times(pacer: Pacer, matrix: CsrMatrix, { columns, data }: Dense, factor = 1): Promise<Dense> {
  const out = zeros(matrix.rows, columns);
  await pacer.inSlices(matrix.rows, (1 + matrix.values.length / matrix.rows) * columns, (from, to) => {
    for (let row = from; row < to; row++) {
      for (let at = matrix.rowPointers[row]; at < matrix.rowPointers[row + 1]; at++) {
        const [value, start] = [factor * matrix.values[at], matrix.columnIndices[at] * columns];
        for (let column = 0; column < columns; column++)
          out.data[row * columns + column] += value * data[start + column];
      }
    }
  });
  return out;
}

/** The selected rows, each times its factor. */
export async function gather(pacer: Pacer, source: Dense, { nodes, scales }: Selection): Promise<Dense> {
  const { columns, data } = source;
  const out = zeros(nodes?.length ?? source.rows, columns);
  await pacer.inSlices(out.rows, columns, (from, to) => {
    for (let row = from; row < to; row++) {
      const [start, scale] = [(nodes ? nodes[row] : row) * columns, scales ? scales[row] : 1];
      for (let column = 0; column < columns; column++) out.data[row * columns + column] = scale * data[start + column];
    }
  });
  return out;
}

export async function rescale(
  pacer: Pacer,
  { matrices, rhs }: PlainSide,
  { rows, columns }: Scales,
): Promise<PlainSide> {
  const scaled: CsrMatrix[] = [];
  for (const matrix of matrices)
    scaled.push(await mapEntries(pacer, matrix, (value, row, column) => value * (rows[row] * columns[column])));
  return { matrices: scaled, rhs: await gather(pacer, rhs, { scales: rows }) };
}

/** Writes rows `from` to `to` of `source`, each times its factor, to the selected rows of `out` from `firstColumn` on. */
export function scatter(
  out: Dense,
  firstColumn: number,
  { columns, data }: Dense,
  { nodes, scales }: Selection,
  from: number,
  to: number,
): void {
  for (let row = from; row < to; row++) {
    const [start, scale] = [(nodes ? nodes[row] : row) * out.columns + firstColumn, scales ? scales[row] : 1];
    for (let column = 0; column < columns; column++) out.data[start + column] = scale * data[row * columns + column];
  }
}

/** The parts side by side, in the selected rows of a matrix of `rows` rows. */
export async function join(pacer: Pacer, rows: number, parts: readonly Dense[], into: Selection = {}): Promise<Dense> {
  const out = zeros(
    rows,
    parts.reduce((sum, { columns }) => sum + columns, 0),
  );
  let first = 0;
  for (const part of parts) {
    await pacer.inSlices(part.rows, part.columns, (from, to) => scatter(out, first, part, into, from, to));
    first += part.columns;
  }
  return out;
}

/** The largest magnitude in each column. */
export async function columnSizes(pacer: Pacer, { rows, columns, data }: Dense): Promise<Float64Array> {
  const sizes = new Float64Array(columns);
  await pacer.inSlices(rows, columns, (from, to) => {
    for (let row = from; row < to; row++) {
      for (let column = 0; column < columns; column++)
        sizes[column] = Math.max(sizes[column], Math.abs(data[row * columns + column]));
    }
  });
  return sizes;
}

/** The same product `left right^T`, without the pairs that add nothing to it. */
export async function withoutZeroPairs(pacer: Pacer, pairs: Both<Dense>): Promise<Both<Dense>> {
  const [left, right] = await onBothSides((side) => columnSizes(pacer, pairs[side]));
  const kept = nodesWhere(left.length, (column) => left[column] > 0 && right[column] > 0);
  if (kept.length === left.length) return pairs;
  return onBothSides(async (side) => {
    const { rows, columns, data } = pairs[side];
    const out = zeros(rows, kept.length);
    await pacer.inSlices(rows, kept.length, (from, to) => {
      for (let row = from; row < to; row++) {
        for (let at = 0; at < kept.length; at++) out.data[row * kept.length + at] = data[row * columns + kept[at]];
      }
    });
    return out;
  });
}

/** For each row of `left right^T`, a bound on its entries, relative to the largest pair. */
export async function rowSizes(pacer: Pacer, left: Dense, right: Dense): Promise<Float64Array> {
  const { rows, columns, data } = left;
  const partners = await columnSizes(pacer, right);
  const largest = partners.reduce((most, size) => Math.max(most, size), Number.MIN_VALUE);
  const weights = partners.map((size) => size / largest);
  const sizes = new Float64Array(rows);
  await pacer.inSlices(rows, columns, (from, to) => {
    for (let row = from; row < to; row++) {
      for (let column = 0; column < columns; column++)
        sizes[row] += weights[column] * Math.abs(data[row * columns + column]);
    }
  });
  return sizes;
}

export function rangeOf(values: Float64Array): [least: number, most: number] {
  let least = Number.POSITIVE_INFINITY;
  let most = Number.NEGATIVE_INFINITY;
  for (let at = 0; at < values.length; at++) {
    least = Math.min(least, values[at]);
    most = Math.max(most, values[at]);
  }
  return [least, most];
}

export function largestOf(values: Float64Array): number {
  return values.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
}

/** A block of `left right^T` times a fixed vector, by which to tell it from another. Nodes left out are all. */
export async function sample(
  pacer: Pacer,
  [left, right]: Both<Dense>,
  [rows, columns]: Both<Int32Array | undefined>,
): Promise<Float64Array> {
  const rank = left.columns;
  const [weights, out] = [new Float64Array(rank), new Float64Array(rows?.length ?? left.rows)];
  await pacer.inSlices(columns?.length ?? right.rows, 16 + rank, (from, to) => {
    for (let place = from; place < to; place++) {
      const row = columns ? columns[place] : place;
      const weight = 2 + Math.sin(row * row);
      for (let at = 0; at < rank; at++) weights[at] += weight * right.data[row * rank + at];
    }
  });
  await pacer.inSlices(out.length, rank, (from, to) => {
    for (let place = from; place < to; place++) {
      const start = (rows ? rows[place] : place) * rank;
      for (let at = 0; at < rank; at++) out[place] += weights[at] * left.data[start + at];
    }
  });
  return out;
}
