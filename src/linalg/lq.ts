import { ADD, type Kernels, type Matrix, TRANSPOSE_B } from "../kernels/kernels.js";
import { columnRange, matrixOf, rowRange } from "../kernels/matrix.js";
import { makeReflector, reflectRows } from "./householder.js";

/** Reflectors that are applied together, as two matrix products. */
const PANEL_ROWS = 16;

interface Panel {
  readonly first: number;
  /** One reflector in each row, from column `first` on. */
  readonly reflectors: Matrix;
  /** Their inner products. */
  readonly overlaps: Float64Array;
}

/** `A = L Q` by blocked Householder reflections: `Q` has `size` orthonormal rows, whatever the rank of `A`. */
export class LqFactors {
  readonly size: number;
  /** Row-major, with the rows of `A` and `size` columns. */
  readonly lower: Float64Array;
  private readonly panels: Panel[] = [];

  /** Overwrites the row-major `a`, whose largest entries must be near 1. */
  constructor(
    a: Float64Array,
    rows: number,
    private readonly columns: number,
    private readonly kernels: Kernels,
  ) {
    const size = Math.min(rows, columns);
    const whole = matrixOf(rows, columns, a);
    this.size = size;
    this.lower = new Float64Array(rows * size);
    for (let first = 0; first < size; first += PANEL_ROWS) {
      const end = Math.min(size, first + PANEL_ROWS);
      for (let row = first; row < end; row++) {
        const entries = a.subarray(row * columns, (row + 1) * columns);
        this.lower.set(entries.subarray(0, row), row * size);
        this.lower[row * size + row] = makeReflector(entries.fill(0, 0, row).subarray(row));
        reflectRows(a, columns, row + 1, end, entries.subarray(row));
      }
      const reflectors = columnRange(rowRange(whole, first, end), first, columns);
      const overlaps = new Float64Array(reflectors.rows ** 2);
      kernels.multiply(matrixOf(reflectors.rows, reflectors.rows, overlaps), reflectors, reflectors, 1, TRANSPOSE_B);
      const panel = { first, reflectors, overlaps };
      this.panels.push(panel);
      this.reflect(rowRange(whole, end, rows), panel, "forwards");
    }
    for (let row = size; row < rows; row++) this.lower.set(a.subarray(row * columns, (row + 1) * columns), row * size);
  }

  /** `X Q`, for the first `count` rows of a row-major `X` with `size` columns. */
  expand(x: Float64Array, count: number): Float64Array {
    const { size, columns } = this;
    const product = new Float64Array(count * columns);
    for (let row = 0; row < count; row++) product.set(x.subarray(row * size, (row + 1) * size), row * columns);
    for (const panel of this.panels.toReversed()) this.reflect(matrixOf(count, columns, product), panel, "backwards");
    return product;
  }

  private reflect(rows: Matrix, { first, reflectors, overlaps }: Panel, direction: "forwards" | "backwards"): void {
    if (rows.rows === 0) return;
    const width = reflectors.rows;
    const target = columnRange(rows, first, this.columns);
    const weights = matrixOf(rows.rows, width);
    this.kernels.multiply(weights, target, reflectors, 1, TRANSPOSE_B);
    // Each reflector meets the row as the earlier ones have left it.
    const turns = Array.from({ length: width }, (_, turn) => (direction === "forwards" ? turn : width - 1 - turn));
    for (let row = 0; row < weights.data.length; row += width) {
      for (let turn = 1; turn < width; turn++) {
        for (let earlier = 0; earlier < turn; earlier++) {
          weights.data[row + turns[turn]] -=
            weights.data[row + turns[earlier]] * overlaps[turns[earlier] * width + turns[turn]];
        }
      }
    }
    this.kernels.multiply(target, weights, reflectors, -1, ADD);
  }
}
