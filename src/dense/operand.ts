// The left factor of a product, kept sparse where that is quicker, and products in more than double precision.
import { ADD, type Kernels, type Matrix, type Pattern, TRANSPOSE_B } from "../kernels/kernels.js";
import { rowRange } from "../kernels/matrix.js";
import type { CsrMatrix } from "../linalg/csr.js";
import { exponentNear } from "../linalg/dense-arrays.js";
import { copyOf, type Plain, plain, productOf, transposeOf } from "../linalg/plain.js";

/** Above this share of stored entries, the dense product is the quicker. */
export const DENSE_SHARE = 0.15;
const BAND_ROWS = 16;

/** `high + low`, where `low` is far smaller. */
export interface Wide {
  readonly high: Plain;
  readonly low: Plain;
}

/** Adding this and taking it away again rounds a number up to `largest` to a multiple of `largest / 2 ** bits`. */
const splitterFor = (largest: number, bits: number): number => 1.5 * 2 ** (exponentNear(largest) + 53 - bits);

export class Operand {
  /** Without a `pattern`, `values` holds every entry, row by row. */
  constructor(
    readonly rows: number,
    readonly columns: number,
    readonly values: Float64Array,
    private readonly pattern?: Pattern,
  ) {}

  static ofCsr({ rows, columns, rowPointers, columnIndices, values }: CsrMatrix): Operand {
    const entries = rowPointers[rows];
    const pattern = { pointers: rowPointers, indices: columnIndices };
    const sparse = new Operand(rows, columns, values.subarray(0, entries), pattern);
    return entries > DENSE_SHARE * rows * columns ? Operand.of(sparse.addTo(plain(rows, columns), 1)) : sparse;
  }

  static of({ rows, columns, data }: Plain): Operand {
    return new Operand(rows, columns, data);
  }

  /** Adds `weight` times this matrix to `out`. */
  addTo(out: Plain, weight: number): Plain {
    const { values, columns } = this;
    this.forEachRow((row, start, end, indices) => {
      for (let at = start; at < end; at++)
        out.data[row * columns + (indices ? indices[at] : at - start)] += weight * values[at];
    });
    return out;
  }

  /** The sum of the products of matching entries. */
  dot(other: Plain): number {
    const { values, columns } = this;
    let total = 0;
    this.forEachRow((row, start, end, indices) => {
      let sum = 0;
      for (let at = start; at < end; at++)
        sum += values[at] * other.data[row * columns + (indices ? indices[at] : at - start)];
      total += sum;
    });
    return total;
  }

  /** The lengths of the rows, once the columns are multiplied by `scales`. */
  rowLengths(scales?: Float64Array): Float64Array {
    const { values } = this;
    const lengths = new Float64Array(this.rows);
    this.forEachRow((row, start, end, indices) => {
      let sum = 0;
      for (let at = start; at < end; at++) {
        const entry = scales ? values[at] * scales[indices ? indices[at] : at - start] : values[at];
        sum += entry * entry;
      }
      lengths[row] = Math.sqrt(sum);
    });
    return lengths;
  }

  times(x: Plain, kernels: Kernels): Plain {
    const { rows, columns, values, pattern } = this;
    if (!pattern) return productOf(plain(rows, columns, values), x, kernels);
    const out = plain(rows, x.columns);
    kernels.sparseMultiply(out, { ...pattern, values: plain(values.length, 1, values) }, x);
    return out;
  }

  /** `out += x thisᵀ` */
  addFromRight(out: Plain, x: Plain, kernels: Kernels): void {
    const { rows, columns, values, pattern } = this;
    if (!pattern) kernels.multiply(out, x, plain(rows, columns, values), 1, ADD | TRANSPOSE_B);
    else {
      // In bands that stay in the cache while they are turned there and back.
      for (let top = 0; top < x.rows; top += BAND_ROWS) {
        const band = (matrix: Plain): Matrix => rowRange(matrix, top, Math.min(x.rows, top + BAND_ROWS));
        kernels.axpby(band(out), 1, transposeOf(this.times(transposeOf(band(x), kernels), kernels), kernels), 1);
      }
    }
  }

  /**
   * The product with some 20 more bits. Each factor is split into a short head and the rest, so that the product of
   * the heads has no rounding error (Ozaki, Ogita, Oishi and Rump, 2012).
   */
  timesWide(x: Plain, xLow: Plain | undefined, kernels: Kernels): Wide {
    if (this.onlyScales)
      return { high: this.times(x, kernels), low: xLow ? this.times(xLow, kernels) : plain(this.rows, x.columns) };
    const bits = Math.floor((51 - Math.log2(Math.max(1, this.columns))) / 2);
    const { head, rest, scales } = splitColumns(x, bits, kernels);
    if (xLow) kernels.axpby(rest, 1, xLow, 1);
    const [ownHead, ownRest] = this.splitRows(scales, bits);
    const low = this.times(rest, kernels);
    kernels.axpby(low, 1, ownRest.times(head, kernels), 1);
    return { high: ownHead.times(head, kernels), low };
  }

  /** Whether each row has one entry, a power of two, so that products are exact. */
  private get onlyScales(): boolean {
    const { pattern, values } = this;
    if (!pattern?.pointers.every((start, row) => start === row)) return false;
    return values.every((value) => Math.abs(value) === 2 ** exponentNear(Math.abs(value)));
  }

  /** The heads of a row lie on one grid, once the columns are multiplied by `scales`. */
  private splitRows(scales: Float64Array, bits: number): [head: Operand, rest: Operand] {
    const { rows, columns, values, pattern } = this;
    const [head, rest] = [new Float64Array(values.length), new Float64Array(values.length)];
    const lengths = this.rowLengths(scales);
    this.forEachRow((row, start, end, indices) => {
      const splitter = splitterFor(lengths[row], bits);
      for (let at = start; at < end; at++) {
        const scale = scales[indices ? indices[at] : at - start];
        head[at] = scale > 0 ? (values[at] * scale + splitter - splitter) / scale : 0;
        rest[at] = values[at] - head[at];
      }
    });
    return [new Operand(rows, columns, head, pattern), new Operand(rows, columns, rest, pattern)];
  }

  private forEachRow(visit: (row: number, start: number, end: number, indices: Int32Array | undefined) => void): void {
    const { rows, columns, pattern } = this;
    for (let row = 0; row < rows; row++) {
      if (pattern) visit(row, pattern.pointers[row], pattern.pointers[row + 1], pattern.indices);
      else visit(row, row * columns, (row + 1) * columns, undefined);
    }
  }
}

function raiseToRow(largest: Float64Array, row: Float64Array, scale: number): void {
  for (let at = 0; at < row.length; at++) {
    const magnitude = Math.abs(row[at]) * scale;
    if (magnitude > largest[at]) largest[at] = magnitude;
  }
}

function roundRow(out: Float64Array, row: Float64Array, splitters: Float64Array, scale: number): void {
  for (let at = 0; at < row.length; at++) {
    const splitter = splitters[at] * scale;
    out[at] = row[at] + splitter - splitter;
  }
}

/** The heads of a column lie on one grid, once the rows are divided by `scales`, which are powers of two or 0. */
function splitColumns(x: Plain, bits: number, kernels: Kernels): { head: Plain; rest: Plain; scales: Float64Array } {
  const { rows, columns } = x;
  const rowOf = ({ data }: Plain, row: number): Float64Array => data.subarray(row * columns, (row + 1) * columns);
  const scales = Operand.of(x)
    .rowLengths()
    .map((length) => (length > 0 ? 2 ** exponentNear(length) : 0));
  const filled = [...scales.keys()].filter((row) => scales[row] > 0);
  const largest = new Float64Array(columns);
  for (const row of filled) raiseToRow(largest, rowOf(x, row), 1 / scales[row]);
  const splitters = largest.map((magnitude) => splitterFor(magnitude, bits));
  const [head, rest] = [plain(rows, columns), copyOf(x, kernels)];
  for (const row of filled) roundRow(rowOf(head, row), rowOf(x, row), splitters, scales[row]);
  kernels.axpby(rest, -1, head, 1);
  return { head, rest, scales };
}

/** `sum -= term`, with the rounding errors of the high parts carried into the low ones (Knuth's two-sum). */
export function subtractWide({ high: { data: high }, low: { data: low } }: Wide, term: Wide): void {
  const [termHigh, termLow] = [term.high.data, term.low.data];
  for (let at = 0; at < high.length; at++) {
    const difference = high[at] - termHigh[at];
    const taken = high[at] - difference;
    low[at] += high[at] - (difference + taken) + (taken - termHigh[at]) - termLow[at];
    high[at] = difference;
  }
}

export function rounded({ high, low }: Wide, kernels: Kernels): Plain {
  const sum = copyOf(high, kernels);
  kernels.axpby(sum, 1, low, 1);
  return sum;
}
