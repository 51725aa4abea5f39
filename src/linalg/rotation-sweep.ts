import { KronsolveError } from "../support/errors.js";

/** In a matrix whose largest entry is near 1, an entry this small is zero even beside small neighbours. */
export const NEGLIGIBLE_ENTRY = Number.EPSILON ** 2;

/** The QR iterations take two or three sweeps for each value. */
const SWEEPS_PER_VALUE = 60;

/**
 * Drives a tridiagonal or bidiagonal matrix to diagonal form. It calls `sweep` on the last stretch, from `first`
 * to `last` inclusive, that is still coupled. Returns false if the sweeps do not end.
 */
export function sweepUntilDiagonal(
  diagonal: Float64Array,
  beside: Float64Array,
  sweep: (first: number, last: number) => void,
): boolean {
  let sweepsLeft = SWEEPS_PER_VALUE * diagonal.length;
  for (let last = diagonal.length - 1; last > 0; ) {
    let first = last;
    for (; first > 0; first--) {
      const neighbours = Math.abs(diagonal[first - 1]) + Math.abs(diagonal[first]);
      if (Math.abs(beside[first - 1]) <= Number.EPSILON * neighbours + NEGLIGIBLE_ENTRY) break;
    }
    if (first > 0) beside[first - 1] = 0;
    if (first === last) last--;
    else if (sweepsLeft-- > 0) sweep(first, last);
    else return false;
  }
  return true;
}

export function noConvergence(): KronsolveError {
  return new KronsolveError("The QR iteration on a small dense matrix did not converge");
}

/**
 * Wilkinson's shift less the corner entry, for a last block `[[corner + gap, coupling], [coupling, corner]]`.
 * Added to the corner, it would be rounded away among nearly equal values, and the sweeps would cycle.
 */
export function wilkinsonOffset(gap: number, coupling: number): number {
  const root = Math.sqrt(gap * gap + 4 * coupling * coupling);
  return (-2 * coupling * coupling) / (gap < 0 ? gap - root : gap + root);
}

/** The plane rotations of one sweep: rotation `i` turns `(x[i], x[i + 1])` into `(c x[i] + s x[i + 1], c x[i + 1] − s x[i])`. */
export interface Rotations {
  readonly cosines: Float64Array;
  readonly sines: Float64Array;
}

export function createRotations(size: number): Rotations {
  return { cosines: new Float64Array(size), sines: new Float64Array(size) };
}

/** Sets rotation `at` to turn `(x, y)` into `(r, 0)`, and returns `r`. */
export function aimRotation({ cosines, sines }: Rotations, at: number, x: number, y: number): number {
  const length = Math.sqrt(x * x + y * y);
  const underflows = length < 1e-140;
  cosines[at] = underflows ? 1 : x / length;
  sines[at] = underflows ? 0 : y / length;
  return underflows ? x : length;
}

/** Applies the rotations from `first` up to `last` to every row. A whole sweep at once touches each entry once. */
export function rotateRows(a: Float64Array, columns: number, rotations: Rotations, first: number, last: number): void {
  const lastRow = a.length - columns;
  for (let row0 = 0; row0 <= lastRow; row0 += 3 * columns) {
    // Past the end, the last row is rotated more than once, to the same result.
    const row1 = Math.min(row0 + columns, lastRow);
    rotateThreeRows(a, row0, row1, Math.min(row1 + columns, lastRow), rotations, first, last);
  }
}

function rotateThreeRows(
  a: Float64Array,
  row0: number,
  row1: number,
  row2: number,
  { cosines, sines }: Rotations,
  first: number,
  last: number,
): void {
  let x0 = a[row0 + first];
  let x1 = a[row1 + first];
  let x2 = a[row2 + first];
  for (let at = first; at < last; at++) {
    const c = cosines[at];
    const s = sines[at];
    const y0 = a[(row0 + at + 1) | 0];
    const y1 = a[(row1 + at + 1) | 0];
    const y2 = a[(row2 + at + 1) | 0];
    a[(row0 + at) | 0] = c * x0 + s * y0;
    a[(row1 + at) | 0] = c * x1 + s * y1;
    a[(row2 + at) | 0] = c * x2 + s * y2;
    x0 = c * y0 - s * x0;
    x1 = c * y1 - s * x1;
    x2 = c * y2 - s * x2;
  }
  a[row0 + last] = x0;
  a[row1 + last] = x1;
  a[row2 + last] = x2;
}
