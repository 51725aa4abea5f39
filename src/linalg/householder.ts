// Reflections `I − v vᵀ`, with `‖v‖² = 2` or `v = 0`, for row-major matrices whose largest entries are near 1.
import { subtractMultiple } from "./dense-arrays.js";

/** Below this, squares would underflow; beside entries near 1, such a vector is zero. */
const NEGLIGIBLE_SQUARE = 1e-280;

/** Overwrites `x` with the `v` that reflects it onto the first axis, and returns the coordinate that it gets there. */
export function makeReflector(x: Float64Array): number {
  const head = x[0];
  let tail = 0;
  for (let at = 1; at < x.length; at++) tail += x[at] * x[at];
  if (tail < NEGLIGIBLE_SQUARE) {
    x.fill(0);
    return head;
  }
  const length = Math.sqrt(head * head + tail);
  const image = head > 0 ? -length : length;
  const scale = 1 / Math.sqrt(length * (length + Math.abs(head)));
  x[0] = head - image;
  for (let at = 0; at < x.length; at++) x[at] *= scale;
  return image;
}

/** Reflects the last `v.length` entries of the rows from `fromRow` up to `toRow`. */
export function reflectRows(a: Float64Array, columns: number, fromRow: number, toRow: number, v: Float64Array): void {
  const { length } = v;
  let row = fromRow;
  for (; row + 3 < toRow; row += 4) reflectFourRows(a, (row + 1) * columns - length, columns, v);
  for (; row < toRow; row++) {
    const from = (row + 1) * columns - length;
    let product = 0;
    for (let at = 0; at < length; at++) product += a[from + at] * v[at];
    subtractMultiple(a, from, product, v, 0, length);
  }
}

function reflectFourRows(a: Float64Array, from0: number, columns: number, v: Float64Array): void {
  const from1 = from0 + columns;
  const from2 = from1 + columns;
  const from3 = from2 + columns;
  let product0 = 0;
  let product1 = 0;
  let product2 = 0;
  let product3 = 0;
  for (let at = 0; at < v.length; at++) {
    const entry = v[at];
    product0 += a[(from0 + at) | 0] * entry;
    product1 += a[(from1 + at) | 0] * entry;
    product2 += a[(from2 + at) | 0] * entry;
    product3 += a[(from3 + at) | 0] * entry;
  }
  for (let at = 0; at < v.length; at++) {
    const entry = v[at];
    a[(from0 + at) | 0] -= product0 * entry;
    a[(from1 + at) | 0] -= product1 * entry;
    a[(from2 + at) | 0] -= product2 * entry;
    a[(from3 + at) | 0] -= product3 * entry;
  }
}

/** The first `count` rows of `… H₁ H₀`, where each reflector acts on the last of `size` coordinates. */
export function reflectorProduct(reflectors: readonly Float64Array[], count: number, size: number): Float64Array {
  const product = new Float64Array(count * size);
  for (let row = 0; row < count; row++) product[row * size + row] = 1;
  for (const v of reflectors.toReversed()) reflectRows(product, size, size - v.length, count, v);
  return product;
}
