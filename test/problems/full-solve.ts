// A full-matrix solver for problems too large for the dense Kronecker system. It shares no code with src.
import ndarray from "ndarray";
import { entriesOf, gaussianSolve, sparseRows } from "../support/direct.js";

export function identityFactor(size) {
  const identity = ndarray(new Float64Array(size * size), [size, size]);
  for (let i = 0; i < size; i++) identity.set(i, i, 1);
  return identity;
}

/** Gauss-Seidel over the columns of `U`, for `G_0 = I` and other `G_i` with a zero diagonal. Gives `V = U`, `W = I`. */
export function fullSolve({ K, G, f, g }) {
  const solveMean = bandSolver(K[0]);
  const stiffness = K.map((matrix) => [...entriesOf(matrix)]);
  const couplings = G.flatMap((matrix, term) => (term ? [...entriesOf(matrix)].map((entry) => [term, ...entry]) : []));
  const columns = Array.from(g, () => new Float64Array(f.length));
  for (let sweep = 0, change = 1; change > 1e-14 * Math.max(...columns[0]); sweep++) {
    if (sweep > 500) throw new Error("Gauss-Seidel does not converge");
    change = 0;
    for (const [j, old] of columns.entries()) {
      const rhs = f.map((value) => value * g[j]);
      for (const [term, , other, weight] of couplings.filter(([, row]) => row === j)) {
        for (const entry of stiffness[term]) rhs[entry[0]] -= weight * entry[2] * columns[other][entry[1]];
      }
      columns[j] = solveMean(rhs);
      change = Math.max(change, ...old.map((value, i) => Math.abs(value - columns[j][i])));
    }
  }
  const transposed = ndarray(Float64Array.from(columns.flatMap((column) => [...column])), [g.length, f.length]);
  return { V: transposed.transpose(1, 0), W: identityFactor(g.length) };
}

/** LU without pivoting, which keeps to the band. */
function bandSolver(matrix) {
  const a = sparseRows(matrix);
  const n = a.length;
  const band = Math.max(...[...entriesOf(matrix)].map(([row, column]) => Math.abs(row - column)));
  const end = (k) => Math.min(n, k + band + 1);
  for (let k = 0; k < n; k++) {
    for (let i = k + 1; i < end(k); i++) {
      a[i][k] /= a[k][k];
      for (let j = k + 1; j < end(k); j++) a[i][j] -= a[i][k] * a[k][j];
    }
  }
  return (b) => {
    for (let k = 0; k < n; k++) for (let i = k + 1; i < end(k); i++) b[i] -= a[i][k] * b[k];
    for (let k = n - 1; k >= 0; k--) {
      for (let j = k + 1; j < end(k); j++) b[k] -= a[k][j] * b[j];
      b[k] /= a[k][k];
    }
    return b;
  };
}

/** The deterministic problem `(K_0 + sum_i ξ_i K_i) u = f`. */
export function deterministicSolve({ K, f }, parameters = []) {
  const system = sparseRows(K[0]);
  for (const [i, parameter] of parameters.entries()) {
    for (const [row, column, value] of entriesOf(K[i + 1])) system[row][column] += parameter * value;
  }
  return gaussianSolve(system, Float64Array.from(f));
}
