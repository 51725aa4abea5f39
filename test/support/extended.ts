// The residual in twice the precision of a double, so that its own rounding errors cannot hide a false claim.
import type { CsrMatrix, Factors, Problem } from "../../src/index.js";
import { entriesOf, rowsOf } from "./direct.js";

const SPLITTER = 2 ** 27 + 1;

/** Numbers that are each the sum of two doubles. */
class Extended {
  readonly high: Float64Array;
  readonly low: Float64Array;

  constructor(size: number) {
    [this.high, this.low] = [new Float64Array(size), new Float64Array(size)];
  }

  /** Adds `a (b + rest)` to one entry, by Dekker's product and Knuth's sum. */
  add(at: number, a: number, b: number, rest = 0): void {
    const aHigh = SPLITTER * a - (SPLITTER * a - a);
    const bHigh = SPLITTER * b - (SPLITTER * b - b);
    const product = a * b;
    const lost = aHigh * bHigh - product + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
    const sum = this.high[at] + product;
    const taken = sum - this.high[at];
    this.low[at] += this.high[at] - (sum - taken) + (product - taken) + lost + a * rest;
    this.high[at] = sum;
  }
}

/** The columns of `matrix` times a factor, each as one list. */
function images(matrix: CsrMatrix, factor: number[][]): Extended[] {
  const entries = [...entriesOf(matrix)];
  return factor[0].map((_, pair) => {
    const image = new Extended(matrix.rows);
    for (const [row, column, value] of entries) image.add(row, value, factor[column][pair]);
    return image;
  });
}

function addProducts(out: Extended, sign: number, left: Extended[], right: Extended[]): void {
  for (const [pair, x] of left.entries()) {
    const y = right[pair];
    const width = y.high.length;
    for (let row = 0; row < x.high.length; row++) {
      for (let column = 0; column < width; column++) {
        out.add(row * width + column, sign * x.high[row], y.high[column], y.low[column]);
        out.low[row * width + column] += sign * x.low[row] * (y.high[column] + y.low[column]);
      }
    }
  }
}

function columnsOf(rows: number[][]): Extended[] {
  return rows[0].map((_, pair) => {
    const column = new Extended(rows.length);
    column.high.set(rows.map((row) => row[pair]));
    return column;
  });
}

/** `f g^T − sum_i K_i V W^T G_i^T`, row by row. `V` and `W` may be lists of rows. */
export function extendedResidual(
  { K, G, f, g }: Problem,
  { V, W }: Factors | Record<"V" | "W", number[][]>,
): Float64Array {
  const [left, right] = [V, W].map((factor) => (Array.isArray(factor) ? factor : rowsOf(factor)));
  const out = new Extended(left.length * right.length);
  addProducts(out, 1, columnsOf(rowsOf(f)), columnsOf(rowsOf(g)));
  for (const term of K.keys()) addProducts(out, -1, images(K[term], left), images(G[term], right));
  return out.high.map((value, at) => value + out.low[at]);
}
