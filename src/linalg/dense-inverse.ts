import { subtractMultiple } from "./dense-arrays.js";

/**
 * The inverse of the row-major `a`, which is left unchanged, by Gauss-Jordan elimination with partial pivoting.
 * Undefined when `a` is singular to rounding error or is not finite.
 */
export function invertDense(a: Float64Array, size: number): Float64Array | undefined {
  const work = a.slice(0, size * size);
  const pivotRows = new Int32Array(size);
  const factors = new Float64Array(size * size);
  for (let step = 0; step < size; step++) {
    let best = step;
    for (let row = step + 1; row < size; row++) {
      if (Math.abs(work[row * size + step]) > Math.abs(work[best * size + step])) best = row;
    }
    pivotRows[step] = best;
    swap(work, step * size, best * size, 1, size);
    swap(factors, step * size, best * size, 1, step);
    const pivot = work[step * size + step];
    if (!(Math.abs(pivot) > roundingError(factors, size, step) && Number.isFinite(pivot))) return undefined;
    work[step * size + step] = 1;
    for (let at = step * size; at < (step + 1) * size; at++) work[at] /= pivot;
    factors.set(work.subarray(step * size + step + 1, (step + 1) * size), step * size + step + 1);
    for (let row = 0; row < size; row++) {
      const multiple = work[row * size + step];
      if (row === step || multiple === 0) continue;
      if (row > step) factors[row * size + step] = multiple;
      work[row * size + step] = 0;
      subtractMultiple(work, row * size, multiple, work, step * size, size);
    }
  }
  for (let step = size - 1; step >= 0; step--) swap(work, step, pivotRows[step], size, size);
  return work.every(Number.isFinite) ? work : undefined;
}

/** A bound on the error in a pivot, from the triangular factors so far. Scaling rows or columns scales it alike. */
function roundingError(factors: Float64Array, size: number, step: number): number {
  let sum = 0;
  for (let earlier = 0; earlier < step; earlier++) {
    sum += Math.abs(factors[step * size + earlier] * factors[earlier * size + step]);
  }
  return 4 * size * Number.EPSILON * sum;
}

function swap(a: Float64Array, first: number, second: number, stride: number, count: number): void {
  for (let offset = 0; offset < count * stride; offset += stride) {
    const held = a[first + offset];
    a[first + offset] = a[second + offset];
    a[second + offset] = held;
  }
}
