import { norm } from "../support/direct.js";

export function tabulate(rows, columns, entry) {
  return Float64Array.from({ length: rows * columns }, (_, at) => entry(Math.floor(at / columns), at % columns));
}

function rowProduct(a, i, j, length) {
  let sum = 0;
  for (let k = 0; k < length; k++) sum += a[i * length + k] * a[j * length + k];
  return sum;
}

/** Random orthonormal rows, by Gram-Schmidt done twice. */
export function orthonormalRows(count, length, random) {
  const a = random.fillGaussian(new Float64Array(count * length));
  for (let i = 0; i < count; i++) {
    for (let pass = 0; pass < 2 * i; pass++) {
      const product = rowProduct(a, i, pass % i, length);
      for (let k = 0; k < length; k++) a[i * length + k] -= product * a[(pass % i) * length + k];
    }
    const size = Math.sqrt(rowProduct(a, i, i, length));
    for (let k = 0; k < length; k++) a[i * length + k] /= size;
  }
  return a;
}

export function orthonormalityError(a, count, length) {
  const errors = tabulate(count, count, (i, j) => Math.abs(rowProduct(a, i, j, length) - (i === j ? 1 : 0)));
  return errors.reduce((a, b) => Math.max(a, b), 0);
}

/** `leftᵀ diag(weights) right`. */
export function weightedProduct(left, rows, weights, right, columns) {
  return tabulate(rows, columns, (i, j) => {
    let sum = 0;
    for (let k = 0; k < weights.length; k++) sum += left[k * rows + i] * weights[k] * right[k * columns + j];
    return sum;
  });
}

/** The norm of the difference, relative to that of `expected` unless it is zero. */
export function distance(actual, expected) {
  if (actual.length !== expected.length) return Infinity;
  return norm(Array.from(actual, (value, at) => value - expected[at])) / (norm(expected) || 1);
}
