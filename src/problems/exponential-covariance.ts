import { type Field, productField } from "./field.js";
import type { Rectangle } from "./types.js";

/** One term of a Karhunen-Loève expansion. */
export interface Mode {
  readonly eigenvalue: number;
  /** The eigenfunction times the square root of the eigenvalue. */
  readonly field: Field;
}

interface LineMode {
  readonly eigenvalue: number;
  readonly at: (x: number) => number;
}

/** The leading modes of `deviation² exp(-|x - x'| / lengths[0] - |y - y'| / lengths[1])`. */
export function exponentialModes(
  rectangle: Rectangle,
  deviation: number,
  lengths: readonly [number, number],
  count: number,
): Mode[] {
  const alongX = Array.from({ length: count }, (_, index) => lineMode(rectangle.x, lengths[0], index));
  const alongY = Array.from({ length: count }, (_, index) => lineMode(rectangle.y, lengths[1], index));
  // The pair (i, j) is at best number (i + 1)(j + 1) in size. The sort is stable, so ties stay in this order.
  return alongX
    .flatMap((x, i) =>
      alongY.slice(0, Math.floor(count / (i + 1))).map((y) => ({ x, y, product: x.eigenvalue * y.eigenvalue })),
    )
    .sort((a, b) => b.product - a.product)
    .slice(0, count)
    .map(({ x, y, product }) => ({
      eigenvalue: deviation ** 2 * product,
      field: productField(deviation * Math.sqrt(product), x.at, y.at),
    }));
}

/** Eigenpair `index` of `exp(-|x - x'| / length)` on an interval (Ghanem and Spanos): cosines and sines in turn. */
function lineMode([start, end]: readonly [number, number], length: number, index: number): LineMode {
  const half = (end - start) / 2;
  const offset = (index * Math.PI) / 2;
  const phase = bisect((angle) => angle - offset - Math.atan(half / (length * angle)), offset, offset + Math.PI / 2);
  const frequency = phase / half;
  const [wave, sign] = index % 2 === 0 ? [Math.cos, 1] : [Math.sin, -1];
  const norm = Math.sqrt(half + (sign * Math.sin(2 * phase)) / (2 * frequency));
  return {
    eigenvalue: 2 / (length * frequency ** 2 + 1 / length),
    at: (x) => wave(frequency * (x - start - half)) / norm,
  };
}

/** The root of an increasing function, to the last bit. */
function bisect(increasing: (x: number) => number, low: number, high: number): number {
  for (;;) {
    const middle = (low + high) / 2;
    if (middle === low || middle === high) return middle;
    if (increasing(middle) < 0) low = middle;
    else high = middle;
  }
}
