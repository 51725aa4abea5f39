import ndarray from "ndarray";
import { type CsrMatrix, identityCsr } from "../linalg/csr.js";
import type { LegendreBasis } from "./types.js";

/** `(variables + degree) choose degree`; Infinity where that overflows. */
export function chaosSize(variables: number, degree: number): number {
  const larger = Math.max(variables, degree);
  let size = 1;
  for (let k = 1; k <= Math.min(variables, degree) && size < Infinity; k++) size = (size * (larger + k)) / k;
  return size;
}

/** `E[x p_(k-1) p_k]` for the orthonormal Legendre polynomials of a variable that is uniform on ±1. */
export function legendreCoupling(k: number): number {
  return k / Math.sqrt(4 * k * k - 1);
}

/** All products of total degree up to `degree`: by degree, and within one the earlier variables' powers first. */
export function legendreBasis(variables: number, degree: number, halfWidth: number): LegendreBasis {
  const size = chaosSize(variables, degree);
  const table = new Int32Array(size * variables);
  const powers = new Int32Array(variables);
  for (let row = 1; row < size; row++) {
    const last = powers[variables - 1];
    powers[variables - 1] = 0;
    const donor = powers.findLastIndex((power) => power > 0);
    if (donor >= 0) powers[donor]--;
    powers[donor + 1] = last + 1;
    table.set(powers, row * variables);
  }
  return { multiIndices: ndarray(table, [size, variables]), polynomials: "legendre", halfWidth };
}

/** The identity, then `E[ξ_i ψ_r ψ_s]` for each variable `i` of a basis from `legendreBasis`. */
export function galerkinMatrices(basis: LegendreBasis): CsrMatrix[] {
  const [size, variables] = basis.multiIndices.shape;
  return [identityCsr(size), ...Array.from({ length: variables }, (_, i) => multiplicationMatrix(basis, i))];
}

function multiplicationMatrix({ multiIndices, halfWidth }: LegendreBasis, variable: number): CsrMatrix {
  const [size, variables] = multiIndices.shape;
  const power = (row: number): number => multiIndices.data[row * variables + variable];
  // Raising one power keeps the graded order, so function `k` rises to the `k`th one that has the variable.
  const raised: number[] = [];
  for (let row = 0; row < size; row++) if (power(row) > 0) raised.push(row);

  const rowPointers = new Int32Array(size + 1);
  const columnIndices = new Int32Array(2 * raised.length);
  const values = new Float64Array(2 * raised.length);
  for (let row = 0, lowered = 0, entries = 0; row < size; row++) {
    if (row === raised[lowered]) {
      columnIndices[entries] = lowered++;
      values[entries++] = halfWidth * legendreCoupling(power(row));
    }
    if (row < raised.length) {
      columnIndices[entries] = raised[row];
      values[entries++] = halfWidth * legendreCoupling(power(row) + 1);
    }
    rowPointers[row + 1] = entries;
  }
  return { rows: size, columns: size, rowPointers, columnIndices, values };
}
