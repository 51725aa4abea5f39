import { type Kernels, type Matrix, TRANSPOSE_B } from "../kernels/kernels.js";
import { copyOf, identity, type Plain, part, plain } from "./plain.js";
import { TinySystem } from "./tiny-system.js";

/** Turns `count` pairs of entries that lie `apart`, from `first` on and `step` from each other. */
function turn(a: Float64Array, first: number, count: number, step: number, apart: number, c: number, s: number): void {
  for (let at = first, end = first + count * step; at < end; at += step) {
    const x = a[at];
    const y = a[at + apart];
    a[at] = c * x + s * y;
    a[at + apart] = c * y - s * x;
  }
}

const system = new TinySystem();
/** In a swap: the two blocks, the invariant subspace of the second, and the rotations that lift it. */
const [corner, subspace, rotations] = [new Float64Array(16), new Float64Array(8), new Float64Array(12)];

/** A matrix `form = basis A basisᵀ` under orthogonal transformations. Its largest entries are about 1 or less. */
export class Similarity {
  readonly size: number;
  private scratch: Float64Array | undefined;

  constructor(
    readonly form: Plain,
    readonly basis: Plain,
    private readonly kernels: Kernels,
  ) {
    this.size = form.rows;
  }

  at(row: number, column: number): number {
    return this.form.data[row * this.size + column];
  }

  set(row: number, column: number, value: number): void {
    this.form.data[row * this.size + column] = value;
  }

  /** The order of the diagonal block that ends just before `end`. */
  blockBefore(end: number): number {
    return end > 1 && this.at(end - 1, end - 2) !== 0 ? 2 : 1;
  }

  /** A copy of a stretch of the diagonal, to be transformed in the cache. */
  window(from: number, to: number): Similarity {
    const { form, kernels } = this;
    return new Similarity(copyOf(part(form, from, to, from, to), kernels), identity(to - from), kernels);
  }

  /** Takes a window back, and has the rest follow it by three products. What lies to its left is not touched. */
  merge(from: number, window: Similarity): void {
    const { form, basis, size, kernels } = this;
    const to = from + window.size;
    if (!this.scratch || this.scratch.length < size * window.size) this.scratch = new Float64Array(size * window.size);
    const replace = (target: Matrix, a: Matrix, b: Matrix, flags: number): void => {
      const product = plain(target.rows, target.columns, this.scratch);
      kernels.multiply(product, a, b, 1, flags);
      kernels.axpby(target, 1, product, 0);
    };
    kernels.axpby(part(form, from, to, from, to), 1, window.form, 0);
    const above = part(form, 0, from, from, to);
    replace(above, above, window.basis, TRANSPOSE_B);
    for (const rows of [part(form, from, to, to, size), part(basis, from, to, 0, size)])
      replace(rows, window.basis, rows, 0);
  }

  /** Makes a 2 × 2 block triangular if its eigenvalues are real, and else gives it equal diagonal entries. */
  settleBlock(first: number): void {
    const last = first + 1;
    const align = (x: number, y: number): void => {
      const length = Math.hypot(x, y);
      this.rotate(first, x / length, y / length, first, first + 2);
    };
    const [a, b, c, d] = [this.at(first, first), this.at(first, last), this.at(last, first), this.at(last, last)];
    const half = (a - d) / 2;
    const discriminant = half * half + b * c;
    if (discriminant >= 0) {
      align(half + (half < 0 ? -1 : 1) * Math.sqrt(discriminant), c);
      this.set(last, first, 0);
      return;
    }
    const angle = Math.atan2(d - a, b + c) / 2;
    align(Math.cos(angle), Math.sin(angle));
    if (Math.abs(this.at(last, first)) > Math.abs(this.at(first, last))) align(0, 1);
  }

  /**
   * Swaps the adjacent diagonal blocks of orders `upper` and `lower` that start at `first` (Bai and Demmel, 1993).
   * Returns false, and changes nothing, where their eigenvalues are too close for that.
   */
  swapBlocks(first: number, upper: number, lower: number): boolean {
    const order = upper + lower;
    let largest = 0;
    for (let row = 0; row < order; row++) {
      for (let column = 0; column < order; column++) {
        corner[4 * row + column] = this.at(first + row, first + column);
        largest = Math.max(largest, Math.abs(corner[4 * row + column]));
      }
    }
    const count = planSwap(upper, lower, Number.EPSILON * largest + 1e-290);
    for (let row = lower; row < order; row++) {
      for (let column = 0; column < lower; column++)
        if (!(Math.abs(corner[4 * row + column]) <= 10 * Number.EPSILON * largest)) return false;
    }
    for (let at = 0; at < count; at += 3)
      this.rotate(first + rotations[at], rotations[at + 1], rotations[at + 2], first, first + order);
    for (let row = lower; row < order; row++)
      for (let column = 0; column < lower; column++) this.set(first + row, first + column, 0);
    return true;
  }

  /** Turns coordinates `at` and `at + 1`, which lie in the diagonal block from `from` up to `to`. */
  private rotate(at: number, c: number, s: number, from: number, to: number): void {
    const { form, basis, size } = this;
    turn(form.data, at * size + from, size - from, 1, size, c, s);
    turn(form.data, at, to, size, 1, c, s);
    turn(basis.data, at * size, size, 1, size, c, s);
  }
}

/** Fills `rotations` with triples of a place, a cosine and a sine, tries them on `corner`, and gives their end. */
function planSwap(upper: number, lower: number, floor: number): number {
  const { matrix, vector } = system;
  // The second block's subspace is spanned by [X; I], where A₁₁ X − X A₂₂ = −A₁₂.
  matrix.fill(0);
  for (let i = 0; i < upper; i++) {
    for (let j = 0; j < lower; j++) {
      const row = i * lower + j;
      vector[row] = -corner[4 * i + upper + j];
      for (let k = 0; k < upper; k++) matrix[4 * row + k * lower + j] += corner[4 * i + k];
      for (let k = 0; k < lower; k++) matrix[4 * row + i * lower + k] -= corner[4 * (upper + k) + upper + j];
    }
  }
  system.solve(upper * lower, floor);
  for (let i = 0; i < upper + lower; i++)
    for (let j = 0; j < lower; j++) subspace[2 * i + j] = i < upper ? vector[i * lower + j] : Number(i - upper === j);
  let count = 0;
  for (let j = 0; j < lower; j++) {
    for (let at = upper + j - 1; at >= j; at--) {
      const x = subspace[2 * at + j];
      const y = subspace[2 * at + 2 + j];
      const length = Math.sqrt(x * x + y * y);
      turn(subspace, 2 * at, lower, 1, 2, x / length, y / length);
      turn(corner, 4 * at, upper + lower, 1, 4, x / length, y / length);
      turn(corner, at, upper + lower, 4, 1, x / length, y / length);
      rotations[count++] = at;
      rotations[count++] = x / length;
      rotations[count++] = y / length;
    }
  }
  return count;
}
