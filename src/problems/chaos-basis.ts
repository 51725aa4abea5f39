import ndarray from "ndarray";
import { type CsrMatrix, identityCsr } from "../linalg/csr.js";
import { refuse, requirePositive } from "./arguments.js";
import { POLYNOMIALS } from "./names.js";
import type { Polynomials, TotalDegreeBasis } from "./types.js";

/** `(variables + degree) choose degree`; Infinity where that overflows. */
export function chaosSize(variables: number, degree: number): number {
  const larger = Math.max(variables, degree);
  let size = 1;
  for (let k = 1; k <= Math.min(variables, degree) && size < Infinity; k++) size = (size * (larger + k)) / k;
  return size;
}

/** Fills in the defaults and checks; `names` are those of the two fields in messages. */
export function toPolynomials(given: Partial<Polynomials>, names: readonly [string, string]): Polynomials {
  const { polynomials = "legendre", halfWidth = 1 } = given;
  if (!POLYNOMIALS.includes(polynomials)) refuse(names[0], '"legendre" or "hermite"', polynomials);
  return { polynomials, halfWidth: requirePositive(halfWidth, names[1]) };
}

/** `E[ξ p_(k-1) p_k]` for the orthonormal polynomials of one variable. */
export function coupling({ polynomials, halfWidth }: Polynomials, k: number): number {
  return polynomials === "hermite" ? Math.sqrt(k) : halfWidth * (k / Math.sqrt(4 * k * k - 1));
}

/** Moves to the next multi-index: by total degree, and within one the earlier variables' powers first. */
export function advance(powers: Int32Array): void {
  const last = powers[powers.length - 1];
  powers[powers.length - 1] = 0;
  const donor = powers.findLastIndex((power) => power > 0);
  if (donor >= 0) powers[donor]--;
  powers[donor + 1] = last + 1;
}

/** All products of total degree up to `degree`, in the order of `advance`. */
export function totalDegreeBasis(
  variables: number,
  degree: number,
  { polynomials = "legendre", halfWidth = 1 }: Partial<Polynomials> = {},
): TotalDegreeBasis {
  const size = chaosSize(variables, degree);
  const table = new Int32Array(size * variables);
  const powers = new Int32Array(variables);
  for (let row = 1; row < size; row++) {
    advance(powers);
    table.set(powers, row * variables);
  }
  return { multiIndices: ndarray(table, [size, variables]), polynomials, halfWidth };
}

/** The identity, then `E[ξ_i ψ_r ψ_s]` for each variable `i` of a basis from `totalDegreeBasis`. */
export function galerkinMatrices(basis: TotalDegreeBasis): CsrMatrix[] {
  const [size, variables] = basis.multiIndices.shape;
  return [identityCsr(size), ...Array.from({ length: variables }, (_, i) => multiplicationMatrix(basis, i))];
}

function multiplicationMatrix(basis: TotalDegreeBasis, variable: number): CsrMatrix {
  const { multiIndices } = basis;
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
      values[entries++] = coupling(basis, power(row));
    }
    if (row < raised.length) {
      columnIndices[entries] = raised[row];
      values[entries++] = coupling(basis, power(row) + 1);
    }
    rowPointers[row + 1] = entries;
  }
  return { rows: size, columns: size, rowPointers, columnIndices, values };
}
