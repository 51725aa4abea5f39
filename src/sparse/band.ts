// Finds whether some numbering of the rows makes several matrices narrowly banded together.
import type { CsrMatrix } from "../linalg/csr.js";
import type { Addressed } from "../runtime/addresses.js";
import type { Stream } from "../runtime/stream.js";
import { type Sum, weightedSum, withSymmetricPattern } from "./csr-sum.js";
import type { ScaledMatrix } from "./matrix-family.js";

/** Enough for tensor grids with wide stencils, and for multistep methods in time. */
const MAX_WIDTH = 4;
const PROBED_STEPS = 12;

/** In the numbering `order`, no entry lies further than `width` from the diagonal. */
export interface Band {
  readonly width: number;
  /** Whether no entry lies above the diagonal. */
  readonly isLower: boolean;
  readonly order: Int32Array;
  /** Entry `(j, j + k)` of matrix `i` is at `(j (2 width + 1) + width + k) terms + i`. */
  readonly values: Float64Array;
}

export interface StoredBand extends Band {
  readonly shared: Addressed<Pick<Band, "order" | "values">>;
}

/** A look around one row, which rules out a mesh of two or three dimensions at almost no cost. */
function spreadsTooFast(matrices: readonly CsrMatrix[]): boolean {
  const reached = new Set([matrices[0].rows >> 1]);
  for (let step = 1; step <= PROBED_STEPS; step++) {
    for (const row of [...reached]) {
      for (const { rowPointers, columnIndices } of matrices)
        for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) reached.add(columnIndices[at]);
      if (reached.size > 2 * MAX_WIDTH * step + 1) return true;
    }
  }
  return false;
}

/** Cuthill and McKee's order (1969), each component from a far end. */
function breadthFirstOrder({ rows, rowPointers, columnIndices }: CsrMatrix): Int32Array {
  const order = new Int32Array(rows);
  const visits = new Uint8Array(rows);
  const degree = (node: number): number => rowPointers[node + 1] - rowPointers[node];
  const search = (start: number, first: number, visit: number): number => {
    let end = first;
    visits[start] = visit;
    order[end++] = start;
    for (let next = first; next < end; next++) {
      const from = end;
      for (let at = rowPointers[order[next]]; at < rowPointers[order[next] + 1]; at++) {
        if (visits[columnIndices[at]] === visit) continue;
        visits[columnIndices[at]] = visit;
        order[end++] = columnIndices[at];
      }
      if (end - from > 1) order.subarray(from, end).sort((a, b) => degree(a) - degree(b));
    }
    return end;
  };
  for (let node = 0, placed = 0; node < rows; node++) {
    if (visits[node] === 0) placed = search(order[search(node, placed, 1) - 1], placed, 2);
  }
  return order;
}

function extentOf(
  { rowPointers, columnIndices }: CsrMatrix,
  order: Int32Array,
): { below: number; above: number; places: Int32Array } {
  const places = new Int32Array(order.length);
  for (let place = 0; place < order.length; place++) places[order[place]] = place;
  let [below, above] = [0, 0];
  for (let row = 0; row < order.length; row++) {
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) {
      above = Math.max(above, places[columnIndices[at]] - places[row]);
      below = Math.max(below, places[row] - places[columnIndices[at]]);
    }
  }
  return { below, above, places };
}

export const bandCalls = {
  findBand({ matrices, weights }: Sum): Band | undefined {
    if (spreadsTooFast(matrices)) return undefined;
    const pattern = weightedSum(matrices, weights);
    const given = new Int32Array(pattern.rows).map((_, row) => row);
    const isDiagonal = extentOf(pattern, given).above + extentOf(pattern, given).below === 0;
    const [{ order, below, above, places }] = (
      isDiagonal ? [given] : [given, breadthFirstOrder(withSymmetricPattern(pattern))]
    )
      .flatMap((found) => [found, found.toReversed()])
      .map((found) => ({ order: found, ...extentOf(pattern, found) }))
      .sort((a, b) => a.below + 1.5 * a.above - (b.below + 1.5 * b.above));
    const width = Math.max(below, above);
    if (width > MAX_WIDTH) return undefined;
    const values = new Float64Array(order.length * (2 * width + 1) * matrices.length);
    for (const [term, { rowPointers, columnIndices, values: entries }] of matrices.entries()) {
      for (let row = 0; row < order.length; row++) {
        const centre = places[row] * 2 * width + width;
        for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++)
          values[(centre + places[columnIndices[at]]) * matrices.length + term] = weights[term] * entries[at];
      }
    }
    return { width, isLower: above === 0, order, values };
  },
};

/** One result for each list of matrices. */
export async function findBands(
  stream: Stream,
  lists: readonly (readonly ScaledMatrix[])[],
): Promise<(StoredBand | undefined)[]> {
  const sums = lists.map((list) => ({
    matrices: list.map(({ matrix }) => matrix.csr),
    weights: list.map(({ scale }) => scale),
  }));
  const stored: (StoredBand | undefined)[] = [];
  for (const band of await stream.callEach(bandCalls.findBand, sums, "setup")) {
    const shared = band && {
      order: await stream.upload(band.order, "index"),
      values: await stream.upload(band.values, "double"),
    };
    stored.push(shared && { ...(band as Band), shared });
  }
  return stored;
}
