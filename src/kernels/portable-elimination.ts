// Defines what native/elimination.h must do. An entry of a panel is named by its place in the panel's first row.
import type { EliminationTree, SparseRows } from "./preparation.js";

export function eliminate(
  upper: SparseRows,
  pivots: Float64Array,
  panelStarts: Int32Array,
  diagonal: Float64Array,
  leastRatio: number,
): boolean {
  const { rowPointers, values } = upper;
  const update = new Float64Array(pivots.length);
  for (let panel = 0; panel + 1 < panelStarts.length; panel++) {
    const first = panelStarts[panel];
    const width = panelStarts[panel + 1] - first;
    const length = rowPointers[first + 1] - rowPointers[first];
    for (let place = 0; place <= length; place++) {
      if (place < width) {
        const row = first + place;
        const inverse = 1 / pivots[row];
        if (!(pivots[row] > leastRatio * Math.abs(diagonal[row]) && inverse < Infinity)) return false;
        for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) values[at] *= inverse;
      }
      if (place === length) break;
      sumUpdates(update, upper, pivots, first, Math.min(place + 1, width), place);
      subtractUpdate(update, upper, pivots, first, place);
    }
    for (let row = first; row < first + width; row++) pivots[row] = 1 / pivots[row];
  }
  return true;
}

/** What `count` rows of the panel take from the row that `place` names, four of them to a pass. */
function sumUpdates(
  update: Float64Array,
  { rowPointers, values }: SparseRows,
  pivots: Float64Array,
  first: number,
  count: number,
  place: number,
): void {
  const length = rowPointers[first + 1] - rowPointers[first];
  for (let at = place; at < length; at++) update[at] = 0;
  let k = 0;
  for (; k + 4 <= count; k += 4) {
    const a = rowPointers[first + k] - k;
    const b = rowPointers[first + k + 1] - k - 1;
    const c = rowPointers[first + k + 2] - k - 2;
    const d = rowPointers[first + k + 3] - k - 3;
    const byA = values[a + place] * pivots[first + k];
    const byB = values[b + place] * pivots[first + k + 1];
    const byC = values[c + place] * pivots[first + k + 2];
    const byD = values[d + place] * pivots[first + k + 3];
    for (let at = place; at < length; at++)
      update[at] += byA * values[a + at] + byB * values[b + at] + (byC * values[c + at] + byD * values[d + at]);
  }
  for (; k < count; k++) {
    const a = rowPointers[first + k] - k;
    const byA = values[a + place] * pivots[first + k];
    for (let at = place; at < length; at++) update[at] += byA * values[a + at];
  }
}

function subtractUpdate(
  update: Float64Array,
  { rowPointers, columnIndices, values }: SparseRows,
  pivots: Float64Array,
  first: number,
  place: number,
): void {
  const top = rowPointers[first];
  const row = columnIndices[top + place];
  pivots[row] -= update[place];
  for (let at = top + place + 1, entry = rowPointers[row]; at < rowPointers[first + 1]; at++) {
    while (columnIndices[entry] < columnIndices[at]) entry++;
    values[entry++] -= update[at - top];
  }
}

/** A row of the factor has the columns on the paths up the elimination tree from the matrix's entries (Liu, 1990). */
export function listFill(next: Int32Array, rows: Int32Array, tree: EliminationTree, mostEntries: number): number {
  const { pointers, indices, order, steps } = tree;
  const parents = tree.parents.fill(-1);
  const reachedBy = new Int32Array(order.length).fill(-1);
  let entries = 0;
  for (let row = 0; row < order.length && entries <= mostEntries; row++) {
    for (let at = pointers[order[row]], end = pointers[order[row] + 1]; at < end; at++) {
      for (let column = steps[indices[at]]; column < row && reachedBy[column] !== row; column = parents[column]) {
        if (parents[column] < 0) parents[column] = row;
        reachedBy[column] = row;
        rows[next[column]++] = row;
        entries++;
      }
    }
  }
  return entries;
}
