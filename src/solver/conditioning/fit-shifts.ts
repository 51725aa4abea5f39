// A start for balancing that is the same matrix in whatever units the states come. Sweeps alone would leave slow drifts.
import type { Pacer } from "../../support/pacing.js";
import { inRowSlices, type PlainSide } from "./sides.js";
import { isChangeOfUnits } from "./symmetrise.js";

/** Passes over the couplings are limited to this many visits in all. */
const MAX_VISITS = 3e7;
const MIN_PASSES = 30;
const FITTED = 1e-8;

/** Entry `e` would be as large as its matrix's diagonal ones if the shift of `rows[e]` were `gaps[e]` above that of `columns[e]`. */
interface Couplings {
  readonly rows: number[];
  readonly columns: number[];
  readonly gaps: number[];
}

async function couplingsOf(pacer: Pacer, { matrices }: PlainSide, common: Float64Array): Promise<Couplings> {
  const { rows, columns, gaps }: Couplings = { rows: [], columns: [], gaps: [] };
  for (const matrix of matrices) {
    const first = gaps.length;
    let [diagonalDigits, diagonalCount] = [0, 0];
    await inRowSlices(pacer, matrix, (from, to) => {
      for (let row = from; row < to; row++) {
        for (let at = matrix.rowPointers[row]; at < matrix.rowPointers[row + 1]; at++) {
          if (matrix.values[at] === 0) continue;
          const column = matrix.columnIndices[at];
          const digits = Math.log2(Math.abs(matrix.values[at])) + common[row] + common[column];
          if (column === row) {
            diagonalDigits += digits;
            diagonalCount++;
          } else {
            rows.push(row);
            columns.push(column);
            gaps.push(-digits);
          }
        }
      }
    });
    const own = gaps.slice(first);
    const level = diagonalCount > 0 ? diagonalDigits / diagonalCount : -own.reduce((a, b) => a + b, 0) / own.length;
    for (let at = first; at < gaps.length; at++) gaps[at] += level;
  }
  return { rows, columns, gaps };
}

/** The shifts that fit the gaps in least squares, by conjugate gradients. `common` scales rows and columns alike. */
export async function fittedShifts(
  pacer: Pacer,
  side: PlainSide,
  common: Float64Array,
): Promise<Float64Array | undefined> {
  const entries = side.matrices.reduce((sum, { values }) => sum + values.length, 0);
  if (entries * MIN_PASSES > MAX_VISITS) return undefined;
  const { rows, columns, gaps } = await couplingsOf(pacer, side, common);
  const [shifts, residual, image] = [0, 1, 2].map(() => new Float64Array(common.length));
  for (let at = 0; at < gaps.length; at++) {
    residual[rows[at]] += gaps[at];
    residual[columns[at]] -= gaps[at];
  }
  const direction = residual.slice();
  let squares = residual.reduce((sum, value) => sum + value * value, 0);
  for (let pass = 0; pass * entries < MAX_VISITS && squares > FITTED ** 2; pass++) {
    let curvature = 0;
    image.fill(0);
    await pacer.inSlices(gaps.length, 2, (from, to) => {
      for (let at = from; at < to; at++) {
        const gap = direction[rows[at]] - direction[columns[at]];
        image[rows[at]] += gap;
        image[columns[at]] -= gap;
        curvature += gap * gap;
      }
    });
    const [step, before] = [squares / curvature, squares];
    squares = 0;
    for (let node = 0; node < shifts.length; node++) {
      shifts[node] += step * direction[node];
      residual[node] -= step * image[node];
      squares += residual[node] ** 2;
    }
    for (let node = 0; node < shifts.length; node++)
      direction[node] = residual[node] + (squares / before) * direction[node];
  }
  const largestJump = rows.reduce((most, row, at) => Math.max(most, Math.abs(shifts[row] - shifts[columns[at]])), 0);
  return isChangeOfUnits(shifts, largestJump) ? shifts : undefined;
}
