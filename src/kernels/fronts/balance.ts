// Equilibration in the maximum norm (Ruiz, 2001), so that pivots are judged alike in any units.
import type { Pattern } from "../kernels.js";
import { FORM } from "./layout.js";
import { copyNumbers, magnitudeAt } from "./numbers.js";

const MAX_PASSES = 24;
/** Many scalings balance a nonsymmetric matrix. If a diagonal entry ends below this, two more are tried. */
const SMALL_DIAGONAL = 1e-3;

/** The power of two that takes `largest` so many halves of the way to 1, or 1 if it is near enough. */
function scaleFor(largest: number, halves: number): number {
  if ((largest >= 0.25 && largest < 4) || !(largest > 1e-300 && Number.isFinite(largest))) return 1;
  const nearest = Math.round(Math.log2(largest));
  return 2 ** -Math.trunc(((2 ** nearest > largest ? nearest - 1 : nearest) * halves) / 2);
}

/** The first pass gives the rows `rowHalves` of 2, and the columns the rest. Returns the least nonzero diagonal. */
function findScales(
  scales: Float64Array,
  entries: Float64Array,
  { pointers, indices }: Pattern,
  parts: number,
  symmetric: boolean,
  rowHalves: number,
): number {
  const size = pointers.length - 1;
  let least = Number.POSITIVE_INFINITY;
  scales.fill(1);
  for (let pass = 0, changes = true; pass < MAX_PASSES && changes; pass++) {
    const largest = new Float64Array(2 * size);
    least = Number.POSITIVE_INFINITY;
    for (let row = 0; row < size; row++) {
      for (let at = pointers[row]; at < pointers[row + 1]; at++) {
        const column = size + indices[at];
        const magnitude = magnitudeAt(entries, parts * at, parts) * scales[row] * scales[column];
        if (magnitude > largest[row]) largest[row] = magnitude;
        if (magnitude > largest[column]) largest[column] = magnitude;
        if (indices[at] === row && magnitude > 0 && magnitude < least) least = magnitude;
      }
    }
    if (symmetric) largest.copyWithin(size, 0, size);
    changes = largest.some((value) => scaleFor(value, 1) !== 1);
    for (let at = 0; at < 2 * size; at++)
      scales[at] *= scaleFor(largest[at], pass > 0 ? 1 : at < size ? rowHalves : 2 - rowHalves);
  }
  return least;
}

export function balanceEntries(
  scales: Float64Array,
  entries: Float64Array,
  pattern: Pattern,
  parts: number,
  form: number,
): void {
  const { pointers, indices } = pattern;
  const [size, symmetric] = [pointers.length - 1, form !== FORM.general];
  let best = findScales(scales, entries, pattern, parts, symmetric, 1);
  for (const rowHalves of [2, 0]) {
    if (symmetric || best >= SMALL_DIAGONAL) break;
    const other = new Float64Array(2 * size);
    const least = findScales(other, entries, pattern, parts, symmetric, rowHalves);
    if (least > best) scales.set(other);
    best = Math.max(best, least);
  }
  for (let row = 0; row < size; row++) {
    for (let at = parts * pointers[row]; at < parts * pointers[row + 1]; at++)
      entries[at] = entries[at] * scales[row] * scales[size + indices[at >> (parts - 1)]];
  }
  if (symmetric) return;
  const cursors = pointers.slice();
  for (let at = pointers[0]; at < pointers[size]; at++)
    copyNumbers(entries, parts * (indices.length + cursors[indices[at]]++), 0, entries, parts * at, 0, 1, parts);
}
