import type { CsrMatrix } from "./csr.js";
import { exponentNear } from "./dense-arrays.js";

/** What the solver wants to know of a square matrix, once it is divided by `2 ** exponent`. */
export const FACT_NAMES = [
  "entries",
  "exponent",
  /** The largest sum of magnitudes in a row. */
  "norm",
  "trace",
  /** 1 or -1 when the whole diagonal has that sign, else 0. */
  "diagonalSign",
  /** The mean of log2 of the diagonal's nonzero magnitudes. */
  "logDiagonal",
  "filledRows",
  /** 1 when every entry has a stored mirror image, else 0. */
  "symmetricPattern",
  /** 1 when it equals its transpose to rounding error, else 0. */
  "symmetric",
] as const;
export type MatrixFacts = Record<(typeof FACT_NAMES)[number], number>;

/** Relative to the sums of magnitudes in the two rows, which is what assembly's rounding errors scale with. */
const SYMMETRY_TOLERANCE = 4 * Number.EPSILON;

/** Scales a matrix with sorted rows in place, exactly, so that its largest entry is near 1, and describes it. */
export function normaliseAndDescribe(matrix: CsrMatrix): MatrixFacts {
  const { rows, rowPointers, values } = matrix;
  const entries = rowPointers[rows];
  const largest = largestMagnitude(values, entries);
  const exponent = largest > 0 ? exponentNear(largest) : 0;
  const rowSums = new Float64Array(rows);
  const diagonal = new Float64Array(rows);
  scaleRows(matrix, 2 ** -exponent, rowSums, diagonal);
  return { entries, exponent, ...describeRows(rowSums, diagonal), ...describeSymmetry(matrix, rowSums) };
}

export function largestMagnitude(values: Float64Array, count: number = values.length): number {
  let largest = 0;
  for (let at = 0; at < count; at++) if (Math.abs(values[at]) > largest) largest = Math.abs(values[at]);
  return largest;
}

function scaleRows(
  { rows, rowPointers, columnIndices, values }: CsrMatrix,
  scale: number,
  rowSums: Float64Array,
  diagonal: Float64Array,
): void {
  for (let row = 0; row < rows; row++) {
    let sum = 0;
    for (let at = rowPointers[row], end = rowPointers[row + 1]; at < end; at++) {
      const value = values[at] * scale;
      values[at] = value;
      sum += Math.abs(value);
      if (columnIndices[at] === row) diagonal[row] = value;
    }
    rowSums[row] = sum;
  }
}

type RowFacts = Pick<MatrixFacts, "norm" | "trace" | "diagonalSign" | "logDiagonal" | "filledRows">;

function describeRows(rowSums: Float64Array, diagonal: Float64Array): RowFacts {
  const rows = rowSums.length;
  let trace = 0;
  let signs = 0;
  let logSum = 0;
  let filledRows = 0;
  for (let row = 0; row < rows; row++) {
    if (rowSums[row] > 0) filledRows++;
    const value = diagonal[row];
    if (value === 0) continue;
    trace += value;
    signs += value > 0 ? 1 : -1;
    logSum += Math.log2(Math.abs(value));
  }
  const diagonalSign = Math.abs(signs) === rows ? Math.sign(signs) : 0;
  return { norm: largestMagnitude(rowSums), trace, diagonalSign, logDiagonal: logSum / rows, filledRows };
}

function describeSymmetry(
  matrix: CsrMatrix,
  rowSums: Float64Array,
): Pick<MatrixFacts, "symmetric" | "symmetricPattern"> {
  const { rows, rowPointers, columnIndices, values } = matrix;
  // Rows are visited in order, so the search for a mirror image in each row only ever moves forward.
  const cursors = rowPointers.slice(0, rows);
  let symmetric = 1;
  let symmetricPattern = 1;
  for (let row = 0; row < rows; row++) {
    for (let at = rowPointers[row], end = rowPointers[row + 1]; at < end; at++) {
      const column = columnIndices[at];
      const last = rowPointers[column + 1];
      let mirror = cursors[column];
      while (mirror < last && columnIndices[mirror] < row) mirror++;
      cursors[column] = mirror;
      const found = mirror < last && columnIndices[mirror] === row;
      if (!found) symmetricPattern = 0;
      const difference = Math.abs(values[at] - (found ? values[mirror] : 0));
      if (difference > 0 && difference > SYMMETRY_TOLERANCE * Math.min(rowSums[row], rowSums[column])) symmetric = 0;
    }
  }
  return { symmetric, symmetricPattern };
}
