// Dense reference computations. They share no code with src, so that they can judge it.
import ndarray from "ndarray";

/** An ndarray, or a plain vector as one column, as a list of rows. */
export function rowsOf(matrix): number[][] {
  if (matrix.shape === undefined) return Array.from(matrix, (value) => [value]);
  const [rows, columns] = matrix.shape;
  if (columns === undefined) return Array.from({ length: rows }, (_, i) => [matrix.get(i)]);
  return Array.from({ length: rows }, (_, i) => {
    const row = [];
    for (let j = 0; j < columns; j++) row.push(matrix.get(i, j));
    return row;
  });
}

export function* entriesOf({ rows, rowPointers, columnIndices, values }) {
  for (let row = 0; row < rows; row++) {
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) yield [row, columnIndices[at], values[at]];
  }
}

/** A CSR matrix as a list of rows. */
export function sparseRows(matrix): number[][] {
  const dense = Array.from({ length: matrix.rows }, () => new Array(matrix.columns).fill(0));
  for (const [row, column, value] of entriesOf(matrix)) dense[row][column] += value;
  return dense;
}

/** `V W^T`. */
export function denseProduct({ V, W }) {
  const [left, right] = [rowsOf(V), rowsOf(W)];
  const product = new Float64Array(left.length * right.length);
  for (let i = 0; i < left.length; i++) {
    for (let j = 0; j < right.length; j++) {
      const v = left[i];
      const w = right[j];
      let sum = 0;
      for (let k = 0; k < v.length; k++) sum += v[k] * w[k];
      product[i * right.length + j] = sum;
    }
  }
  return ndarray(product, [left.length, right.length]);
}

/** The Euclidean norm, free of overflow and underflow. */
export function norm(values): number {
  let largest = 0;
  for (const value of values) largest = Math.max(largest, Math.abs(value));
  if (largest === 0) return 0;
  let sum = 0;
  for (const value of values) sum += (value / largest) ** 2;
  return largest * Math.sqrt(sum);
}

/** Gaussian elimination with partial pivoting. It overwrites both arguments, and `b` becomes the solution. */
export function gaussianSolve(a, b) {
  const n = b.length;
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k + 1; i < n; i++) if (Math.abs(a[i][k]) > Math.abs(a[best][k])) best = i;
    if (a[best][k] === 0) throw new Error("The matrix is singular");
    [a[k], a[best], b[k], b[best]] = [a[best], a[k], b[best], b[k]];
    const pivotRow = a[k];
    for (let i = k + 1; i < n; i++) {
      const row = a[i];
      const factor = row[k] / pivotRow[k];
      if (factor === 0) continue;
      for (let j = k; j < n; j++) row[j] -= factor * pivotRow[j];
      b[i] -= factor * b[k];
    }
  }
  for (let k = n - 1; k >= 0; k--) {
    for (let j = k + 1; j < n; j++) b[k] -= a[k][j] * b[j];
    b[k] /= a[k][k];
  }
  return b;
}

/** `U` from the dense Kronecker system: for up to about 2000 unknowns. */
export function directSolve({ K, G, f, g }) {
  const solution = denseProduct({ V: f, W: g });
  const width = solution.shape[1];
  const system = Array.from({ length: solution.size }, () => new Float64Array(solution.size));
  for (let term = 0; term < K.length; term++) {
    const right = [...entriesOf(G[term])];
    for (const [i, k, left] of entriesOf(K[term])) {
      for (const [j, l, value] of right) system[i * width + j][k * width + l] += left * value;
    }
  }
  gaussianSolve(system, solution.data);
  return solution;
}

/** `‖f g^T − sum_i K_i V W^T G_i^T‖_F / ‖f g^T‖_F`, or the plain norm where `f g^T` is zero. */
export function denseResidual({ K, G, f, g }, factors): number {
  const { data: residual, shape } = denseProduct({ V: f, W: g });
  const [height, width] = shape;
  const scale = norm(residual) || 1;
  const u = denseProduct(factors).data;
  for (let term = 0; term < K.length; term++) {
    const ku = new Float64Array(u.length);
    for (const [i, k, value] of entriesOf(K[term])) {
      for (let j = 0; j < width; j++) ku[i * width + j] += value * u[k * width + j];
    }
    for (const [j, l, value] of entriesOf(G[term])) {
      for (let i = 0; i < height; i++) residual[i * width + j] -= value * ku[i * width + l];
    }
  }
  return norm(residual) / scale;
}
