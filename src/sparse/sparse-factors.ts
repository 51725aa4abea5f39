import type { CsrMatrix } from "../linalg/csr.js";

/** `A[rowOrder[i], columnOrder[j]] = (L D U)[i, j]`, with unit triangular `L` and `U` whose diagonals are not stored. */
export interface SparseFactors {
  readonly rowOrder: Int32Array;
  readonly columnOrder: Int32Array;
  /** `L` transposed: row `j` lists column `j` of `L`. For a symmetric matrix this is the same object as `upper`. */
  readonly lowerTransposed: CsrMatrix;
  readonly upper: CsrMatrix;
  /** The diagonal of `D⁻¹`. */
  readonly inversePivots: Float64Array;
}
