// Makes a panel's diagonal block diagonal, `T A S^T = D`, by elimination with multipliers of at most 2.
// The next diagonal entry serves if it is large enough; else the largest entry of all does (Bunch and Parlett, 1971).
// Where that lies off the diagonal of a symmetric block, adding one row and column to another brings it there, as in
// Lagrange's reduction of a quadratic form. So `D` needs no 2 × 2 pivots.
import { addMultiple, magnitudeAt, numberAt, reciprocal, times } from "./numbers.js";

function swap(data: Float64Array, first: number, second: number, count: number, step: number): void {
  for (let at = 0; at < count * step; at += step)
    [data[first + at], data[second + at]] = [data[second + at], data[first + at]];
}

export class PivotBlock {
  readonly rowTransform: Float64Array;
  /** Is `rowTransform` for a symmetric block. */
  readonly columnTransform: Float64Array;
  triangular = true;

  /** Afterwards only the diagonal of `a` has meaning. */
  constructor(
    readonly a: Float64Array,
    private readonly width: number,
    private readonly parts: number,
    private readonly symmetric: boolean,
  ) {
    this.rowTransform = new Float64Array(a.length);
    for (let row = 0; row < width; row++) this.rowTransform[this.place(row, row)] = 1;
    this.columnTransform = symmetric ? this.rowTransform : this.rowTransform.slice();
    for (let step = 0; step + 1 < width; step++) {
      let beside = 0;
      for (let at = step + 1; at < width; at++)
        beside = Math.max(beside, this.magnitude(step, at), symmetric ? 0 : this.magnitude(at, step));
      if (2 * this.magnitude(step, step) < beside) this.choosePivot(step);
      if (beside > 0 && this.magnitude(step, step) > 1e-150) this.eliminate(step);
    }
  }

  place(row: number, column: number): number {
    return (row * this.width + column) * this.parts;
  }

  magnitude(row: number, column: number): number {
    return magnitudeAt(this.a, this.place(row, column), this.parts);
  }

  private eliminate(step: number): void {
    const { a, parts } = this;
    const inverse = times([-1, 0], reciprocal(numberAt(a, this.place(step, step), parts)));
    for (let row = step + 1; row < this.width; row++) {
      const across = times(numberAt(a, this.place(step, row), parts), inverse);
      const down = this.symmetric ? across : times(numberAt(a, this.place(row, step), parts), inverse);
      this.addRow(a, row, down[0], down[1], step);
      this.addRow(this.rowTransform, row, down[0], down[1], step);
      if (!this.symmetric) this.addRow(this.columnTransform, row, across[0], across[1], step);
    }
  }

  private addRow(data: Float64Array, to: number, re: number, im: number, from: number): void {
    addMultiple(data, this.place(to, 0), re, im, data, this.place(from, 0), this.width, this.parts);
  }

  private choosePivot(step: number): void {
    let [row, column, best, largest] = [step, step, step, 0];
    for (let i = step; i < this.width; i++) {
      if (this.magnitude(i, i) > this.magnitude(best, best)) best = i;
      for (let j = this.symmetric ? i : step; j < this.width; j++)
        if (this.magnitude(i, j) > largest) [row, column, largest] = [i, j, this.magnitude(i, j)];
    }
    if (2 * this.magnitude(best, best) >= largest) this.bringForward(step, best, best);
    else if (!this.symmetric) this.bringForward(step, row, column);
    else {
      this.join(row, column);
      this.bringForward(step, row, row);
    }
  }

  /** With the better sign, the new diagonal entry is at least twice the one that joins the two rows. */
  private join(row: number, other: number): void {
    const { a, parts } = this;
    const [first, second, cross] = [this.place(row, row), this.place(other, other), this.place(row, other)];
    let gain = 0;
    for (let part = 0; part < parts; part++) {
      const [ends, middle] = [a[first + part] + a[second + part], 2 * a[cross + part]];
      gain += Math.abs(ends + middle) - Math.abs(ends - middle);
    }
    const sign = gain >= 0 ? 1 : -1;
    this.addRow(a, row, sign, 0, other);
    this.addRow(this.rowTransform, row, sign, 0, other);
    for (let at = 0; at < this.width; at++)
      addMultiple(a, this.place(at, row), sign, 0, a, this.place(at, other), 1, parts);
  }

  private bringForward(step: number, row: number, column: number): void {
    const { a, width, parts } = this;
    const reals = width * parts;
    swap(a, step * reals, row * reals, reals, 1);
    swap(this.rowTransform, step * reals, row * reals, reals, 1);
    if (!this.symmetric) swap(this.columnTransform, step * reals, column * reals, reals, 1);
    for (let part = 0; part < parts; part++) swap(a, step * parts + part, column * parts + part, width, reals);
    this.triangular = false;
  }
}
