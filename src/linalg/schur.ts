// The real Schur form, by Hessenberg reduction and Francis's double-shift QR iteration.
import { scaledCopy } from "./dense-arrays.js";
import { makeReflector } from "./householder.js";

export interface Schur {
  /** Upper triangular but for a block `[p b; c p]`, with `b c < 0` and `|c| ≤ |b|`, for each complex pair. */
  readonly form: Float64Array;
  /** Orthonormal rows: `a = vectors^T form vectors`. */
  readonly vectors: Float64Array;
}

const MOST_SWEEPS_PER_BLOCK = 60;

/** A matrix under orthogonal similarity transformations, and their product. */
class Similarity {
  readonly vectors: Float64Array;
  private readonly sums: Float64Array;

  constructor(
    readonly form: Float64Array,
    readonly size: number,
  ) {
    this.vectors = new Float64Array(size * size);
    this.sums = new Float64Array(size);
    for (let at = 0; at < size; at++) this.vectors[at * (size + 1)] = 1;
  }

  at(row: number, column: number): number {
    return this.form[row * this.size + column];
  }

  /** Reflects coordinates from `first` on so that `x` lands on the first of them. Only rows before `endRow` reach them. */
  align(first: number, x: Float64Array, endRow: number): void {
    const { form, size } = this;
    makeReflector(x);
    this.reflectFromLeft(form, first, x, Math.max(0, first - 1));
    this.reflectFromLeft(this.vectors, first, x, 0);
    for (let start = first; start < endRow * size; start += size) {
      let product = 0;
      for (let at = 0; at < x.length; at++) product += form[start + at] * x[at];
      for (let at = 0; at < x.length; at++) form[start + at] -= product * x[at];
    }
  }

  /** Zeroes `count - 1` entries of a column, below its subdiagonal. */
  clearBelow(column: number, count: number, endRow: number): void {
    const x = new Float64Array(count).map((_, at) => this.at(column + 1 + at, column));
    this.align(column + 1, x, endRow);
    for (let at = 1; at < count; at++) this.form[(column + 1 + at) * this.size + column] = 0;
  }

  private reflectFromLeft(a: Float64Array, first: number, v: Float64Array, fromColumn: number): void {
    const { size, sums } = this;
    sums.fill(0);
    for (let at = 0, start = first * size; at < v.length; at++, start += size) {
      for (let column = fromColumn; column < size; column++) sums[column] += v[at] * a[start + column];
    }
    for (let at = 0, start = first * size; at < v.length; at++, start += size) {
      for (let column = fromColumn; column < size; column++) a[start + column] -= v[at] * sums[column];
    }
  }
}

/** One implicit step on rows `low` to `high`, with the eigenvalues of their last two as shifts. */
function sweep(h: Similarity, low: number, high: number, exceptional: boolean): void {
  // A made-up shift breaks the cycles that symmetric patterns can fall into.
  const corner = h.at(high, high) + (exceptional ? Math.abs(h.at(high, high - 1)) : 0);
  const sum = exceptional ? 1.5 * corner : h.at(high - 1, high - 1) + corner;
  const product = exceptional
    ? corner ** 2
    : h.at(high - 1, high - 1) * corner - h.at(high - 1, high) * h.at(high, high - 1);
  const [a, below] = [h.at(low, low), h.at(low + 1, low)];
  const x = Float64Array.of(
    a * (a - sum) + product + h.at(low, low + 1) * below,
    below * (a + h.at(low + 1, low + 1) - sum),
    below * h.at(low + 2, low + 1),
  );
  h.align(low, x, Math.min(low + 3, high) + 1);
  for (let column = low; column < high - 1; column++)
    h.clearBelow(column, Math.min(3, high - column), Math.min(column + 4, high) + 1);
}

/** Makes a 2 × 2 block triangular if its eigenvalues are real, and else gives it equal diagonal entries. */
function settleBlock(h: Similarity, first: number): void {
  const [a, b, c, d] = [h.at(first, first), h.at(first, first + 1), h.at(first + 1, first), h.at(first + 1, first + 1)];
  const half = (a - d) / 2;
  const discriminant = half * half + b * c;
  if (discriminant >= 0) {
    h.align(first, Float64Array.of(half + (half < 0 ? -1 : 1) * Math.sqrt(discriminant), c), first + 2);
    h.form[(first + 1) * h.size + first] = 0;
    return;
  }
  const angle = Math.atan2(d - a, b + c) / 2;
  h.align(first, Float64Array.of(Math.cos(angle), Math.sin(angle)), first + 2);
  if (Math.abs(h.at(first + 1, first)) > Math.abs(h.at(first, first + 1)))
    h.align(first, Float64Array.of(0, 1), first + 2);
}

/** Decomposes the row-major `a`, which is left unchanged. A block that will not converge is cut off as it is. */
export function realSchur(a: Float64Array, size: number): Schur {
  const { scaled, scale } = scaledCopy(a, size * size);
  const h = new Similarity(scaled, size);
  for (let column = 0; column < size - 2; column++) h.clearBelow(column, size - 1 - column, size);
  const negligible = (row: number): boolean =>
    Math.abs(h.at(row, row - 1)) <=
    Number.EPSILON * Math.max(Math.abs(h.at(row - 1, row - 1)) + Math.abs(h.at(row, row)), 1e-8);
  for (let high = size - 1, sweeps = 0; high > 0; ) {
    let low = high;
    while (low > 0 && !negligible(low) && sweeps < MOST_SWEEPS_PER_BLOCK) low--;
    if (low > 0) h.form[low * size + low - 1] = 0;
    if (low < high - 1) {
      sweep(h, low, high, ++sweeps % 10 === 0);
      continue;
    }
    if (low < high) settleBlock(h, low);
    [high, sweeps] = [low - 1, 0];
  }
  return { form: h.form.map((value) => value * scale), vectors: h.vectors };
}
