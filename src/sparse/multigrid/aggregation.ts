// Which nodes are strongly coupled, and the aggregates that they form (Vaněk, Mandel and Brezina, 1996).
// Only negative entries couple: on stretched cells, large positive ones join nodes whose errors differ.
import type { Reals } from "../../kernels/kernels.js";
import type { SparseRows } from "../../kernels/preparation.js";

/**
 * A coupling is strong at this share of the strongest. Trilinear elements have 0.5 where it must count, on cubes, and
 * 0.25 where it must not, across stretched cells.
 */
const STRONG = 0.3;
/** The weight of the Jacobi sweep that smooths the aggregates' indicator functions. */
const DAMPING = 0.75;
const NONE = -1;

export interface RowMeasures {
  /** One over the sum of the magnitudes in each row. NaN where the diagonal is not positive. */
  readonly inverseSums: Reals;
  /** The magnitude of each row's most negative entry. */
  readonly strongest: Reals;
  /** On the matrix's pattern: a Jacobi sweep for the matrix whose weak entries are moved to the diagonal. */
  readonly sweep: Reals;
}

/** `couplings` has the pattern of the matrix, whose own values are `whole`. */
export function measureRows(
  out: RowMeasures,
  couplings: SparseRows,
  whole: Float64Array,
  from: number,
  to: number,
): void {
  const { rowPointers, columnIndices, values } = couplings;
  const { inverseSums, strongest, sweep } = out;
  for (let row = from; row < to; row++) {
    const start = rowPointers[row];
    const end = rowPointers[row + 1];
    let diagonalAt = NONE;
    let least = 0;
    let sum = 0;
    let magnitudes = 0;
    for (let at = start; at < end; at++) {
      const value = values[at];
      if (columnIndices[at] === row) diagonalAt = at;
      if (value < least) least = value;
      sum += value;
      magnitudes += Math.abs(whole[at]);
    }
    const limit = STRONG * least;
    let lumped = Math.max(0, sum);
    for (let at = start; at < end; at++) if (values[at] < limit) lumped -= values[at];
    const scale = -DAMPING / lumped;
    for (let at = start; at < end; at++) sweep[at] = values[at] < limit ? scale * values[at] : 0;
    if (diagonalAt !== NONE) sweep[diagonalAt] = 1 - DAMPING;
    inverseSums[row] = diagonalAt !== NONE && values[diagonalAt] > 0 ? 1 / magnitudes : Number.NaN;
    strongest[row] = -least;
  }
}

/** Makes an aggregate of each node whose strong neighbours are all free, and returns how many there are. */
function plantAggregates(
  groups: Int32Array,
  { rowPointers, columnIndices, values }: SparseRows,
  strongest: Reals,
): number {
  const members = new Int32Array(groups.length);
  let count = 0;
  for (let row = 0; row < groups.length; row++) {
    let free = groups[row] === NONE;
    let found = 0;
    for (let at = rowPointers[row], end = rowPointers[row + 1]; free && at < end; at++) {
      const other = columnIndices[at];
      // The geometric mean keeps an aggregate from reaching across a jump in the coefficient.
      if (values[at] >= 0 || values[at] ** 2 < STRONG ** 2 * strongest[row] * strongest[other]) continue;
      free = groups[other] === NONE;
      members[found++] = other;
    }
    if (!free || found === 0) continue;
    for (let at = 0; at < found; at++) groups[members[at]] = count;
    groups[row] = count++;
  }
  return count;
}

/**
 * Writes the matrix with a column for each aggregate, which is 1 on its nodes, and returns their number. A node that is
 * coupled to no aggregate is left to the smoother.
 */
export function aggregate(indicators: SparseRows, matrix: SparseRows, strongest: Reals): number {
  const { rowPointers, columnIndices, values } = matrix;
  const groups = new Int32Array(strongest.length).fill(NONE);
  const count = plantAggregates(groups, matrix, strongest);
  indicators.rowPointers[0] = 0;
  indicators.values.fill(1);
  for (let row = 0, top = 0; row < groups.length; row++) {
    let group = groups[row];
    const end = group === NONE ? rowPointers[row + 1] : 0;
    for (let at = rowPointers[row], least = 0; at < end; at++) {
      if (values[at] >= least || groups[columnIndices[at]] === NONE) continue;
      least = values[at];
      group = groups[columnIndices[at]];
    }
    if (group !== NONE) indicators.columnIndices[top++] = group;
    indicators.rowPointers[row + 1] = top;
  }
  return count;
}
