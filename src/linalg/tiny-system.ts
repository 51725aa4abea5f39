/** A linear system of order 4 at most, as a pair of 2 × 2 blocks of a Schur form gives. */
export class TinySystem {
  /** Rows of 4, whatever the order. */
  readonly matrix = new Float64Array(16);
  /** The right-hand side, and then the solution. */
  readonly vector = new Float64Array(4);
  /** The least magnitude of a pivot so far. */
  leastPivot = Number.POSITIVE_INFINITY;

  /** By elimination with partial pivoting, in which a pivot below `floor` is raised to it. */
  solve(order: number, floor: number): void {
    const { matrix: a, vector: x } = this;
    for (let step = 0; step < order; step++) {
      let best = step;
      for (let row = step + 1; row < order; row++)
        if (Math.abs(a[4 * row + step]) > Math.abs(a[4 * best + step])) best = row;
      if (best !== step) this.swapRows(step, best);
      const magnitude = Math.abs(a[5 * step]);
      if (magnitude < this.leastPivot) this.leastPivot = magnitude;
      const inverse = 1 / (magnitude < floor ? floor : a[5 * step]);
      a[5 * step] = inverse;
      for (let row = step + 1; row < order; row++) {
        const multiple = a[4 * row + step] * inverse;
        for (let at = step + 1; at < order; at++) a[4 * row + at] -= multiple * a[4 * step + at];
        x[row] -= multiple * x[step];
      }
    }
    for (let row = order - 1; row >= 0; row--) {
      for (let at = row + 1; at < order; at++) x[row] -= a[4 * row + at] * x[at];
      x[row] *= a[5 * row];
    }
  }

  private swapRows(first: number, second: number): void {
    const { matrix, vector } = this;
    for (let at = 0; at < 4; at++) {
      const held = matrix[4 * first + at];
      matrix[4 * first + at] = matrix[4 * second + at];
      matrix[4 * second + at] = held;
    }
    const held = vector[first];
    vector[first] = vector[second];
    vector[second] = held;
  }
}
