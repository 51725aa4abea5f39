import type { CsrMatrix } from "../../linalg/csr.js";
import type { Pacer } from "../../support/pacing.js";
import { entryOf, type PlainSide, rangeOf } from "./sides.js";

/** A node whose couplings are one-way is given up after this many searches of its row. */
const MAX_SEARCHES = 4;
const REACHED = 255;
const MAX_JUMPS_IN_RANGE = 2.5;

/** A change of units is a jump between neighbours. Shifts that add up to far more than any jump come from convection. */
export function isChangeOfUnits(shifts: Float64Array, largestJump: number): boolean {
  const [least, most] = rangeOf(shifts);
  return most - least <= MAX_JUMPS_IN_RANGE * largestJump;
}

/**
 * The binary digits by which to raise each row, and lower its column, so that the entries along a spanning tree match
 * their mirror images. It carries a change of units through a whole region, where balancing would only smear its edge.
 */
export async function symmetrisingShifts(
  pacer: Pacer,
  { matrices, rhs }: PlainSide,
): Promise<Float64Array | undefined> {
  const size = rhs.rows;
  const [shifts, searches, queue] = [new Float64Array(size), new Uint8Array(size), new Int32Array(size)];
  let [queued, root, largestJump] = [0, 0, 0];
  const reach = (node: number): void => {
    searches[node] = REACHED;
    queue[queued++] = node;
  };
  const visit = (matrix: CsrMatrix, row: number): void => {
    for (let at = matrix.rowPointers[row]; at < matrix.rowPointers[row + 1]; at++) {
      const column = matrix.columnIndices[at];
      if (searches[column] >= MAX_SEARCHES || matrix.values[at] === 0) continue;
      searches[column]++;
      const jump = Math.log2(Math.abs(matrix.values[at] / entryOf(matrix, column, row))) / 2;
      if (!Number.isFinite(jump)) continue;
      shifts[column] = shifts[row] + jump;
      largestJump = Math.max(largestJump, Math.abs(jump));
      reach(column);
    }
  };
  const entries = matrices.reduce((sum, { values }) => sum + values.length, 0);
  await pacer.inSlices(size, 32 + (MAX_SEARCHES * entries) / size, (from, to) => {
    for (let place = from; place < to; place++) {
      for (; place === queued; root++) if (searches[root] !== REACHED) reach(root);
      for (const matrix of matrices) visit(matrix, queue[place]);
    }
  });
  return isChangeOfUnits(shifts, largestJump) ? shifts : undefined;
}
