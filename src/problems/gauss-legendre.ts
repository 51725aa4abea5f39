/** Gauss-Legendre quadrature on an interval, and polynomial interpolation in its points. */
export class GaussRule {
  readonly points: Float64Array;
  readonly weights: Float64Array;
  private readonly barycentric: Float64Array;

  constructor(count: number, [start, end]: readonly [number, number]) {
    const half = (end - start) / 2;
    const roots = Array.from({ length: count }, (_, index) => legendreRoot(count, index));
    this.points = Float64Array.from(roots, ({ root }) => start + half * (root + 1));
    this.weights = Float64Array.from(roots, ({ root, slope }) => (2 * half) / ((1 - root * root) * slope * slope));
    this.barycentric = Float64Array.from(roots, ({ slope }) => 1 / slope);
  }

  /** The Lagrange polynomials at each position: a row-major matrix with a row per position. */
  lagrange(positions: Float64Array): Float64Array {
    const count = this.points.length;
    const values = new Float64Array(positions.length * count);
    for (const [index, position] of positions.entries()) {
      const row = values.subarray(index * count, (index + 1) * count);
      const hit = this.points.indexOf(position);
      if (hit >= 0) {
        row[hit] = 1;
        continue;
      }
      let sum = 0;
      for (let k = 0; k < count; k++) {
        row[k] = this.barycentric[k] / (position - this.points[k]);
        sum += row[k];
      }
      for (let k = 0; k < count; k++) row[k] /= sum;
    }
    return values;
  }
}

/** From this starting guess Newton's method has converged well before its last step. */
function legendreRoot(degree: number, index: number): { root: number; slope: number } {
  let root = -Math.cos((Math.PI * (index + 0.75)) / (degree + 0.5));
  let slope = 0;
  for (let step = 0; step < 8; step++) {
    let [below, value] = [1, root];
    for (let k = 2; k <= degree; k++) [below, value] = [value, ((2 * k - 1) * root * value - (k - 1) * below) / k];
    slope = (degree * (root * value - below)) / (root * root - 1);
    root -= value / slope;
  }
  return { root, slope };
}
