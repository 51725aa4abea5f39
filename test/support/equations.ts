// Seeded equations of the kinds that users bring.
import ndarray from "ndarray";
import { csrFromDense, csrFromTriplets, identityCsr } from "../../src/linalg/csr.js";
import { Random } from "../../src/support/random.js";

export function gaussian(random, rows, columns) {
  return ndarray(random.fillGaussian(new Float64Array(rows * columns)), [rows, columns]);
}

export function scaled(matrix, factor) {
  return { ...matrix, values: matrix.values.map((value) => value * factor) };
}

export function scaledDense(matrix, factor) {
  return ndarray(
    matrix.data.map((value) => value * factor),
    matrix.shape,
    matrix.stride,
    matrix.offset,
  );
}

/** Sparse, with sums of magnitudes of at most `norm` in every row and column, plus `diagonal` times the identity. */
function randomMatrix(random, size, { symmetric, norm, diagonal = 0 }) {
  const rows = Array.from({ length: size }, () =>
    Array.from({ length: size }, () => (random.uniform() < 3 / size ? random.uniform() - 0.5 : 0)),
  );
  const entry = (i, j) => (symmetric ? rows[i][j] + rows[j][i] : rows[i][j]);
  const sums = rows.map((row, i) => row.reduce((sum, _, j) => sum + Math.abs(entry(i, j)) + Math.abs(entry(j, i)), 0));
  const scale = (norm * (symmetric ? 2 : 1)) / (Math.max(...sums) || 1);
  return csrFromDense(rows.map((row, i) => row.map((_, j) => scale * entry(i, j) + (i === j ? diagonal : 0))));
}

/** A definite equation: either one term dominates, or every term is definite and of any size. */
export function randomEquation(seed, { rows, columns, terms, rhsRank, symmetric }) {
  const random = new Random(seed);
  const dominant = random.uniform() < 0.5;
  const matrices = (size) =>
    Array.from({ length: terms }, (_, term) => {
      if (dominant && term > 0) return randomMatrix(random, size, { symmetric, norm: 0.6 / Math.sqrt(terms) });
      const norm = dominant ? 0.3 : symmetric ? 0.95 : 0.6;
      return scaled(
        randomMatrix(random, size, { symmetric, norm, diagonal: 1 }),
        dominant ? 1 : 10 ** (2 * random.uniform() - 1),
      );
    });
  return {
    K: matrices(rows),
    G: matrices(columns),
    f: gaussian(random, rows, rhsRank),
    g: gaussian(random, columns, rhsRank),
  };
}

export function banded(size, bands) {
  const entries = Object.entries(bands).flatMap(([band, value]) =>
    Array.from({ length: size }, (_, row) => [
      row,
      row + Number(band),
      typeof value === "function" ? value(row) : value,
    ]).filter(([, column]) => column >= 0 && column < size),
  );
  const [rowIndices, columnIndices, values] = [0, 1, 2].map((at) => entries.map((entry) => entry[at]));
  return csrFromTriplets({ rows: size, columns: size, rowIndices, columnIndices, values });
}

export function laplacian(size, wind = 0) {
  return scaled(banded(size, { "-1": -1 - wind, 0: 2, 1: -1 + wind }), (size + 1) ** 2);
}

/** `-(weight(x) u')'` on the unit interval, by finite differences. */
export function diffusion(size, weight) {
  const at = (cell) => weight((cell + 0.5) / (size + 1)) * (size + 1) ** 2;
  return banded(size, { "-1": (row) => -at(row), 0: (row) => at(row) + at(row + 1), 1: (row) => -at(row + 1) });
}

/** `L U + U L^T + D U D = 1 1^T`, with convection in `L` if there is wind. */
export function lyapunovLike(size, wind = 0) {
  const [L, I] = [laplacian(size, wind), identityCsr(size)];
  const D = banded(size, { 0: (row) => Math.sqrt(10) * Math.sin((Math.PI * (row + 1)) / (size + 1)) });
  const ones = new Float64Array(size).fill(1);
  return { K: [L, I, D], G: [I, L, D], f: ones, g: ones };
}

/** The largest difference between two matrices, over the largest entry of the second. */
export function relativeDifference(actual, expected) {
  let [difference, largest] = [0, 0];
  for (let row = 0; row < expected.shape[0]; row++) {
    for (let column = 0; column < expected.shape[1]; column++) {
      difference = Math.max(difference, Math.abs(actual.get(row, column) - expected.get(row, column)));
      largest = Math.max(largest, Math.abs(expected.get(row, column)));
    }
  }
  return difference === 0 ? 0 : difference / largest;
}

export function sameBits(a, b) {
  const bytes = ({ data }) => Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  return bytes(a.V).equals(bytes(b.V)) && bytes(a.W).equals(bytes(b.W)) && a.relativeResidual === b.relativeResidual;
}
