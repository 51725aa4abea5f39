import { type CsrMatrix, csrFromTriplets } from "../../linalg/csr.js";
import { exponentNear } from "../../linalg/dense-arrays.js";
import { LimitError } from "../../support/errors.js";
import { LIMITS, requireWithinLimit } from "../../support/limits.js";

/** What one step of elimination may add to the rounding errors of entries near 1. */
const ROUNDING_PER_STEP = 16 * Number.EPSILON;
/** Each sweep halves the exponent by which a row is off, and exponents have 11 bits. */
const EQUILIBRATION_SWEEPS = 12;

/** The rows or the columns that are not zero, and the power of two by which each is divided. */
interface Lines {
  readonly indices: Int32Array;
  readonly scales: Float64Array;
}

/** Ruiz's scaling, which keeps a symmetric matrix symmetric. Without it, a huge row would hide all the others. */
function equilibrate({ rows, columns, rowPointers, columnIndices, values }: CsrMatrix): [Lines, Lines] {
  const scales = [rows, columns].map((count) => new Float64Array(count).fill(1));
  const largest = [rows, columns].map((count) => new Float64Array(count));
  for (let sweep = 0, changed = true; changed && sweep < EQUILIBRATION_SWEEPS; sweep++) {
    for (const side of largest) side.fill(0);
    for (let row = 0; row < rows; row++) {
      for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) {
        const column = columnIndices[at];
        const size = Math.abs(values[at]) / scales[0][row] / scales[1][column];
        if (size > largest[0][row]) largest[0][row] = size;
        if (size > largest[1][column]) largest[1][column] = size;
      }
    }
    changed = false;
    for (const [side, sizes] of largest.entries()) {
      for (const [line, size] of sizes.entries()) {
        const exponent = size > 0 ? Math.trunc(exponentNear(size) / 2) : 0;
        scales[side][line] *= 2 ** exponent;
        changed ||= exponent !== 0;
      }
    }
  }
  const linesOf = (side: number): Lines => {
    const indices = Int32Array.from(largest[side].keys()).filter((line) => largest[side][line] > 0);
    return { indices, scales: Float64Array.from(indices, (line) => scales[side][line]) };
  };
  return [linesOf(0), linesOf(1)];
}

function scaledRows(matrix: CsrMatrix, rows: Lines, columns: Lines): Float64Array[] {
  const placeOf = new Int32Array(matrix.columns).fill(-1);
  for (const [place, column] of columns.indices.entries()) placeOf[column] = place;
  return Array.from(rows.indices, (row, line) => {
    const entries = new Float64Array(columns.indices.length);
    for (let at = matrix.rowPointers[row]; at < matrix.rowPointers[row + 1]; at++) {
      const place = placeOf[matrix.columnIndices[at]];
      if (place >= 0) entries[place] = matrix.values[at] / rows.scales[line] / columns.scales[place];
    }
    return entries;
  });
}

/** `row -= multiple * pivotRow`; gives the largest size that is left in it. */
function eliminate(row: Float64Array, multiple: number, pivotRow: Float64Array): number {
  let largest = 0;
  for (let at = 0; at < row.length; at++) {
    row[at] -= multiple * pivotRow[at];
    const size = Math.abs(row[at]);
    if (size > largest) largest = size;
  }
  return largest;
}

function unscaled(vectors: readonly Float64Array[], { indices, scales }: Lines, rows: number): CsrMatrix {
  const [rowIndices, columnIndices, values]: number[][] = [[], [], []];
  for (const [column, vector] of vectors.entries()) {
    for (let line = 0; line < vector.length; line++) {
      if (vector[line] === 0) continue;
      rowIndices.push(indices[line]);
      columnIndices.push(column);
      values.push(vector[line] * scales[line]);
    }
  }
  return csrFromTriplets({ rows, columns: vectors.length, rowIndices, columnIndices, values }, "The constant term");
}

/**
 * `matrix = left rightᵀ` to rounding, with as many columns as its numerical rank, by Gaussian elimination with
 * complete pivoting. On a semidefinite matrix that is the pivoted Cholesky factorisation, so `right = ±left`.
 */
export function crossApproximation(matrix: CsrMatrix): { left: CsrMatrix; right: CsrMatrix } {
  const [rows, columns] = equilibrate(matrix);
  const area = rows.indices.length * columns.indices.length;
  if (area > 2 * matrix.values.length) {
    requireWithinLimit("formedEntries", area, "the entries of this term, written out to be compressed,");
  }
  const rest = scaledRows(matrix, rows, columns);
  const largest = rest.map((row) => eliminate(row, 0, row));
  const [left, right]: Float64Array[][] = [[], []];
  for (let work = 0; ; ) {
    const size = largest.reduce((a, b) => Math.max(a, b), 0);
    if (!(size > ROUNDING_PER_STEP * (left.length + 1))) break;
    if (work > LIMITS.compressionWork) {
      throw new LimitError(`this term has a rank above ${left.length}, which is too high to compress at its size`);
    }
    const pivotRow = rest[largest.indexOf(size)].slice();
    const column = pivotRow.findIndex((entry) => Math.abs(entry) === size);
    const [pivot, root] = [pivotRow[column], Math.sqrt(size)];
    left.push(Float64Array.from(rest, (row) => row[column] / root));
    right.push(pivotRow.map((entry) => (Math.sign(pivot) * entry) / root));
    for (const [line, row] of rest.entries()) {
      if (row[column] === 0) continue;
      largest[line] = eliminate(row, row[column] / pivot, pivotRow);
      work += row.length;
    }
  }
  return { left: unscaled(left, rows, matrix.rows), right: unscaled(right, columns, matrix.columns) };
}
