import { ADD, type Kernels, type Matrix, TRANSPOSE_A, TRANSPOSE_B } from "../kernels/kernels.js";
import { columnRange, matrixOf, rowRange, transposeInto } from "../kernels/matrix.js";
import { fastestKernels } from "../kernels/select.js";
import { scaledCopy } from "../linalg/dense-arrays.js";
import { denseMatrix } from "../linalg/dense-matrix.js";
import { windowOn } from "../problems/dense-products.js";
import type { DenseMatrix } from "../solver/types.js";

const PANEL_WIDTH = 24;
/** The squares of a shorter column are too near underflow to normalise it, and it is far below rounding. */
const SHORTEST_COLUMN = 1e-140;

const rowOf = (matrix: Matrix, row: number): Matrix => rowRange(matrix, row, row + 1);

/**
 * `R` of `B = Q R` by modified Gram-Schmidt, whose `R` is as good as Householder's however dependent the columns are
 * (Björck and Paige, 1992). Each panel's projections reach the later columns as matrix products.
 */
export function triangularFactor(B: DenseMatrix): DenseMatrix {
  const kernels = fastestKernels();
  const [rows, columns] = B.shape;
  const { scaled, scale } = scaledCopy(B.data, rows * columns);
  const remainder = matrixOf(rows, columns, scaled);
  const R = denseMatrix(columns, columns);
  const panelSpace = matrixOf(PANEL_WIDTH, rows);
  for (let first = 0; first < columns; first += PANEL_WIDTH) {
    const end = Math.min(first + PANEL_WIDTH, columns);
    const panel = rowRange(panelSpace, 0, end - first);
    const band = rowRange(windowOn(R), first, end);
    transposeInto(panel, columnRange(remainder, first, end));
    orthonormaliseRows(kernels, panel, columnRange(band, first, end));
    if (end < columns)
      projectOut(kernels, panel, columnRange(remainder, end, columns), columnRange(band, end, columns));
  }
  kernels.combine(windowOn(R), scale, windowOn(R), 0);
  return R;
}

function orthonormaliseRows(kernels: Kernels, panel: Matrix, { data, offset, stride }: Matrix): void {
  for (let i = 0; i < panel.rows; i++) {
    const unit = rowOf(panel, i);
    const length = Math.sqrt(kernels.dot(unit, unit));
    data[offset + i * stride + i] = length;
    kernels.combine(unit, length > SHORTEST_COLUMN ? 1 / length : 0, unit, 0);
    for (let j = i + 1; j < panel.rows; j++) {
      const share = kernels.dot(unit, rowOf(panel, j));
      data[offset + i * stride + j] = share;
      kernels.combine(rowOf(panel, j), -share, unit, 1);
    }
  }
}

function projectOut(kernels: Kernels, panel: Matrix, later: Matrix, shares: Matrix): void {
  const overlaps = matrixOf(panel.rows, panel.rows);
  kernels.multiply(overlaps, panel, panel, 1, TRANSPOSE_B);
  kernels.multiply(shares, panel, later, 1, 0);
  // The panel's rows need not be quite orthogonal; this makes the result that of projecting them out one by one.
  for (let i = 1; i < panel.rows; i++) {
    for (let j = 0; j < i; j++)
      kernels.combine(rowOf(shares, i), -overlaps.data[i * panel.rows + j], rowOf(shares, j), 1);
  }
  kernels.multiply(later, panel, shares, -1, ADD | TRANSPOSE_A);
}
