import type { Matrix, Reals } from "./kernels.js";

/** A window on all of `data`, or on fresh zeros. */
export function matrixOf(rows: number, columns: number, data: Reals = new Float64Array(rows * columns)): Matrix {
  return { data, offset: 0, rows, columns, stride: columns, picked: undefined };
}

export function identityMatrix(size: number): Matrix {
  const identity = matrixOf(size, size);
  for (let at = 0; at < size; at++) identity.data[at * (size + 1)] = 1;
  return identity;
}

/** A column whose rows are all the one entry of `data`. */
export function constantColumn(rows: number, data: Reals): Matrix {
  return { data, offset: 0, rows, columns: 1, stride: 0, picked: undefined };
}

export function isSingle({ data }: Matrix): boolean {
  return data instanceof Float32Array;
}

export function rowRange(matrix: Matrix, from: number, to: number): Matrix {
  const { data, offset, columns, stride, picked } = matrix;
  return picked
    ? { data, offset, rows: to - from, columns, stride, picked: picked.subarray(from, to) }
    : { data, offset: offset + from * stride, rows: to - from, columns, stride, picked };
}

export function columnRange(matrix: Matrix, from: number, to: number): Matrix {
  const { data, offset, rows, stride, picked } = matrix;
  return { data, offset: offset + from, rows, columns: to - from, stride, picked };
}

export function pickRows({ data, offset, columns, stride }: Matrix, picked: Int32Array): Matrix {
  return { data, offset, rows: picked.length, columns, stride, picked };
}

/** Where row `row` starts in `data`. */
export function rowStart({ offset, stride, picked }: Matrix, row: number): number {
  return offset + (picked ? picked[row] : row) * stride;
}

export function fillZero(matrix: Matrix): void {
  const { data, offset, rows, columns, stride, picked } = matrix;
  if (stride === columns && !picked) {
    data.fill(0, offset, offset + rows * columns);
    return;
  }
  for (let row = 0; row < rows; row++) {
    const start = rowStart(matrix, row);
    data.fill(0, start, start + columns);
  }
}
