import type { Matrix } from "./kernels.js";

export function solveDense({ data, offset, rows, columns, stride }: Matrix): boolean {
  const line = (row: number): Matrix["data"] => data.subarray(offset + row * stride, offset + row * stride + columns);
  const lines = Array.from({ length: rows }, (_, row) => line(row));
  const subtract = (from: Matrix["data"], multiple: number, source: Matrix["data"], first: number): void => {
    for (let at = first; at < columns; at++) from[at] -= multiple * source[at];
  };
  for (const [k, pivotRow] of lines.entries()) {
    let best = pivotRow;
    for (let row = k + 1; row < rows; row++) if (Math.abs(lines[row][k]) > Math.abs(best[k])) best = lines[row];
    if (!(Math.abs(best[k]) > 0)) return false;
    const kept = pivotRow.slice();
    pivotRow.set(best);
    best.set(kept);
    for (let row = k + 1; row < rows; row++) subtract(lines[row], lines[row][k] / pivotRow[k], pivotRow, k + 1);
  }
  for (let row = rows - 1; row >= 0; row--) {
    for (let k = row + 1; k < rows; k++) subtract(lines[row], lines[row][k], lines[k], rows);
    for (let at = rows; at < columns; at++) lines[row][at] /= lines[row][row];
  }
  return true;
}
