// LU with partial pivoting, by halves, so that most of the work is matrix products (Toledo, 1997).
import { ADD, type Kernels, type Matrix } from "../kernels/kernels.js";
import { pickRows } from "../kernels/matrix.js";
import { subtractMultiple } from "./dense-arrays.js";
import { copyOf, identity, type Plain, part, plain } from "./plain.js";

const SMALLEST_SPLIT = 8;

const middleOf = (from: number, to: number): number => from + 8 * Math.ceil((to - from) / 16);

export class DenseLu {
  /** Whether a pivot was lost in rounding errors, or is not finite. A lost one is raised to their size. */
  singular = false;
  /** Row `i` of `L U` is this row of the matrix. */
  private readonly order: Int32Array;

  /** Overwrites the square `factors`. */
  constructor(
    private readonly factors: Plain,
    private readonly kernels: Kernels,
  ) {
    this.order = new Int32Array(factors.rows).map((_, at) => at);
    this.factor(0, factors.rows);
  }

  /** `A⁻¹ b`. */
  solve(b: Matrix): Plain {
    const x = copyOf(pickRows(b, this.order), this.kernels);
    this.substitute(x, 0, x.rows, 0, x.columns, "lower");
    this.substitute(x, 0, x.rows, 0, x.columns, "upper");
    return x;
  }

  private factor(from: number, to: number): void {
    const { factors: a, kernels } = this;
    if (to - from <= SMALLEST_SPLIT) {
      for (let step = from; step < to; step++) this.eliminate(step, to);
      return;
    }
    const middle = middleOf(from, to);
    this.factor(from, middle);
    this.substitute(a, from, middle, middle, to, "lower");
    const [below, beside] = [part(a, middle, a.rows, from, middle), part(a, from, middle, middle, to)];
    kernels.multiply(part(a, middle, a.rows, middle, to), below, beside, -1, ADD);
    this.factor(middle, to);
  }

  /** One step, on the columns before `to`. */
  private eliminate(step: number, to: number): void {
    const { data: a, rows: size } = this.factors;
    let best = step;
    for (let row = step + 1; row < size; row++)
      if (Math.abs(a[row * size + step]) > Math.abs(a[best * size + step])) best = row;
    if (best !== step) {
      const held = a.slice(step * size, (step + 1) * size);
      a.copyWithin(step * size, best * size, (best + 1) * size).set(held, best * size);
      [this.order[step], this.order[best]] = [this.order[best], this.order[step]];
    }
    const corner = step * (size + 1);
    // Scaling rows or columns scales this bound as it does the pivot.
    let terms = 0;
    for (let at = 0; at < step; at++) terms += Math.abs(a[step * size + at] * a[at * size + step]);
    if (!(Math.abs(a[corner]) > 4 * size * Number.EPSILON * terms && Number.isFinite(a[corner]))) {
      this.singular = true;
      const noise = Number.EPSILON * (terms || 1);
      if (Math.abs(a[corner]) < noise) a[corner] = noise;
    }
    for (let at = corner + size; at < size * size; at += size) {
      a[at] /= a[corner];
      subtractMultiple(a, at + 1, a[at], a, corner + 1, to - step - 1);
    }
  }

  /** Solves with rows `from` up to `to` of one triangle, in columns `left` up to `right` of `x`. */
  private substitute(x: Plain, from: number, to: number, left: number, right: number, side: "lower" | "upper"): void {
    const { factors, kernels } = this;
    if (to - from > SMALLEST_SPLIT) {
      const middle = middleOf(from, to);
      const [first, firstEnd, next, nextEnd] =
        side === "lower" ? [from, middle, middle, to] : [middle, to, from, middle];
      this.substitute(x, first, firstEnd, left, right, side);
      const [coupling, known] = [part(factors, next, nextEnd, first, firstEnd), part(x, first, firstEnd, left, right)];
      kernels.multiply(part(x, next, nextEnd, left, right), coupling, known, -1, ADD);
      this.substitute(x, next, nextEnd, left, right, side);
      return;
    }
    const { data, stride } = x;
    for (let done = 0; done < to - from; done++) {
      const row = side === "lower" ? from + done : to - 1 - done;
      const start = row * stride + left;
      for (let known = side === "lower" ? from : row + 1, end = known + done; known < end; known++)
        subtractMultiple(
          data,
          start,
          factors.data[row * factors.rows + known],
          data,
          known * stride + left,
          right - left,
        );
      if (side === "lower") continue;
      const pivot = factors.data[row * (factors.rows + 1)];
      for (let at = start; at < start + right - left; at++) data[at] /= pivot;
    }
  }
}

/** The inverse of the row-major `a`, which is left unchanged. Undefined when `a` is singular to rounding error or is not finite. */
export function invertDense(a: Float64Array, size: number, kernels: Kernels): Float64Array | undefined {
  const lu = new DenseLu(plain(size, size, a.slice(0, size * size)), kernels);
  if (lu.singular) return undefined;
  const { data } = lu.solve(identity(size));
  for (let at = 0; at < data.length; at++) if (!Number.isFinite(data[at])) return undefined;
  return data;
}
