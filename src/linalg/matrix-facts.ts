import { matrixOf } from "../kernels/matrix.js";
import { type Loops, MEASURES } from "../kernels/preparation.js";
import type { CsrMatrix } from "./csr.js";
import { canonicaliseCsr } from "./csr-check.js";
import { exponentNear } from "./dense-arrays.js";

/** What the solver wants to know of a square matrix, once it is divided by `2 ** exponent`. */
export const FACT_NAMES = ["entries", "exponent", ...MEASURES] as const;
export type MatrixFacts = Record<(typeof FACT_NAMES)[number], number>;

/** Relative to the sums of magnitudes in the two rows, which is what assembly's rounding errors scale with. */
const SYMMETRY_TOLERANCE = 4 * Number.EPSILON;

/** Validates and sorts a matrix in place, scales it exactly so that its largest entry is near 1, and lists its facts. */
export function normaliseAndDescribe(
  facts: Float64Array,
  matrix: CsrMatrix,
  name: string,
  { kernels, preparation }: Loops,
): void {
  let largest = preparation.largestEntry(matrix);
  if (Number.isNaN(largest)) {
    canonicaliseCsr(matrix, name);
    largest = preparation.largestEntry(matrix);
  }
  const entries = matrix.rowPointers[matrix.rows];
  const exponent = largest > 0 ? exponentNear(largest) : 0;
  const values = matrixOf(1, entries, matrix.values);
  kernels.combine(values, 2 ** -exponent, values, 0);
  facts.set([entries, exponent]);
  preparation.describe(facts.subarray(2), matrix, SYMMETRY_TOLERANCE);
}
