// What the sparse Cholesky and LU factorisations share.

/** A pivot below this share of the entries that it came from is rounding error, which adds up over the rows. */
export function negligiblePivotRatio(size: number): number {
  return (256 + 4 * size) * Number.EPSILON;
}

export function invertOrder(order: Int32Array): Int32Array {
  const stepOf = new Int32Array(order.length);
  for (let step = 0; step < order.length; step++) stepOf[order[step]] = step;
  return stepOf;
}

/** The first `count` indices, each replaced by its step. */
export function renumber(indices: Int32Array, count: number, stepOf: Int32Array): Int32Array {
  const steps = new Int32Array(count);
  for (let at = 0; at < count; at++) steps[at] = stepOf[indices[at]];
  return steps;
}
