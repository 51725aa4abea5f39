// Finds the components of a vector field, such as the three displacements of elasticity, from the matrix alone.
import type { SparseRows } from "../../kernels/preparation.js";

const SAMPLED_ROWS = 300;
const MAX_COMPONENTS = 3;
/** A sum counts as zero below this share of its terms' magnitudes, which allows for a file with eight digits. */
const VANISHING = 1e-7;
/** Rows beside a held boundary do not add up to zero. */
const MIN_SHARE = 0.25;

type Numbering = (node: number) => number;

/** Whether many rows are coupled to other components, and yet give zero on a constant in any of those. */
function ignoresTranslations({ rowPointers, columnIndices, values }: SparseRows, componentOf: Numbering): boolean {
  const size = rowPointers.length - 1;
  let vanishing = 0;
  for (let sample = 0; sample < SAMPLED_ROWS; sample++) {
    const row = Math.floor(size * ((sample * Math.SQRT2) % 1));
    const sums = new Float64Array(MAX_COMPONENTS);
    let across = 0;
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) {
      const component = componentOf(columnIndices[at]);
      if (component === componentOf(row)) continue;
      sums[component] += values[at];
      across += Math.abs(values[at]);
    }
    if (sums.every((sum) => Math.abs(sum) < VANISHING * across)) vanishing++;
  }
  return vanishing > MIN_SHARE * SAMPLED_ROWS;
}

/** Undefined for a scalar field. Components may take turns, or come one after another. */
export function findComponents(matrix: SparseRows): Numbering | undefined {
  const size = matrix.rowPointers.length - 1;
  for (let count = MAX_COMPONENTS; count > 1; count--) {
    if (size % count !== 0) continue;
    const inTurns: Numbering = (node) => node % count;
    const inStretches: Numbering = (node) => Math.floor((node * count) / size);
    const found = [inTurns, inStretches].find((numbering) => ignoresTranslations(matrix, numbering));
    if (found) return found;
  }
  return undefined;
}

/** Copies some rows' values, with zeros between different components. */
export function separateComponents(
  out: Float64Array,
  { rowPointers, columnIndices, values }: SparseRows,
  components: Int32Array,
  { from, to }: { from: number; to: number },
): void {
  for (let row = from; row < to; row++) {
    for (let at = rowPointers[row], end = rowPointers[row + 1]; at < end; at++)
      out[at] = components[columnIndices[at]] === components[row] ? values[at] : 0;
  }
}
