// Equilibration in the maximum norm (Ruiz, 2001), so that pivots are judged alike in any units.
import type { Pattern } from "../kernels.js";
import { FORM } from "./layout.js";
import { copyNumbers, magnitudeAt } from "./numbers.js";

const MAX_PASSES = 24;
/** Many scalings balance a matrix. Diagonal entries that end below this would be delayed, so other starts are tried. */
const SMALL_DIAGONAL = 0.05;
/** The first pass scales both sides alike, or one alone; or each row in turn is scaled beforehand, in either order. */
const START = { even: 0, forward: 1, backward: 2, rows: 3, columns: 4 } as const;

function exponentOf(magnitude: number): number {
  const nearest = Math.round(Math.log2(magnitude));
  return 2 ** nearest > magnitude ? nearest - 1 : nearest;
}

/** The power of two that takes `largest` so many halves of the way to 1, or 1 if it is near enough. */
function scaleFor(largest: number, halves: number): number {
  if ((largest >= 0.25 && largest < 4) || !(largest > 1e-300 && Number.isFinite(largest))) return 1;
  return 2 ** -Math.trunc((exponentOf(largest) * halves) / 2);
}

/**
 * Makes each row as large as the earlier ones allow (Bunch, 1971). Rows with a zero diagonal come last, so in a saddle
 * point matrix it is the constraints that give way.
 */
function scaleInTurn(
  scales: Float64Array,
  entries: Float64Array,
  pattern: Pattern,
  parts: number,
  forward: boolean,
): void {
  const { pointers, indices } = pattern;
  const size = pointers.length - 1;
  scales.fill(0);
  for (let turn = 0; turn < 2 * size; turn++) {
    const row = forward ? turn % size : size - 1 - (turn % size);
    let [diagonal, beside] = [0, 0];
    for (let at = pointers[row]; at < pointers[row + 1]; at++) {
      const magnitude = magnitudeAt(entries, parts * at, parts);
      if (indices[at] === row) diagonal = Math.sqrt(magnitude);
      else beside = Math.max(beside, magnitude * scales[indices[at]]);
    }
    if (turn >= size) scales[size + row] = scales[row] || scaleFor(beside, 2);
    else if (diagonal > 0) scales[row] = scaleFor(Math.max(diagonal, beside) ** 2, 1);
  }
  scales.copyWithin(0, size);
}

/** Returns by how many powers of two, in all, nonzero diagonal entries are small. */
function findScales(
  scales: Float64Array,
  entries: Float64Array,
  { pointers, indices }: Pattern,
  parts: number,
  symmetric: boolean,
  start: number,
): number {
  const size = pointers.length - 1;
  const rowHalves = start === START.rows ? 2 : start === START.columns ? 0 : 1;
  let shortfall = 0;
  scales.fill(1);
  if (start === START.forward || start === START.backward)
    scaleInTurn(scales, entries, { pointers, indices }, parts, start === START.forward);
  for (let pass = 0, changes = true; pass < MAX_PASSES && changes; pass++) {
    const largest = new Float64Array(2 * size);
    shortfall = 0;
    for (let row = 0; row < size; row++) {
      for (let at = pointers[row]; at < pointers[row + 1]; at++) {
        const column = size + indices[at];
        const magnitude = magnitudeAt(entries, parts * at, parts) * scales[row] * scales[column];
        if (magnitude > largest[row]) largest[row] = magnitude;
        if (magnitude > largest[column]) largest[column] = magnitude;
        if (indices[at] === row && magnitude > 0 && magnitude < SMALL_DIAGONAL) shortfall -= exponentOf(magnitude);
      }
    }
    if (symmetric) largest.copyWithin(size, 0, size);
    changes = largest.some((value) => scaleFor(value, 1) !== 1);
    for (let at = 0; at < 2 * size; at++)
      scales[at] *= scaleFor(largest[at], pass > 0 ? 1 : at < size ? rowHalves : 2 - rowHalves);
  }
  return shortfall;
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
  let best = findScales(scales, entries, pattern, parts, symmetric, START.even);
  for (let start = 1; best > 0 && start <= (symmetric ? START.backward : START.columns); start++) {
    const other = new Float64Array(2 * size);
    const shortfall = findScales(other, entries, pattern, parts, symmetric, start);
    if (10 * shortfall >= 9 * best) continue;
    scales.set(other);
    best = shortfall;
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
