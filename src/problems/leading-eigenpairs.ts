import { denseMatrix } from "../linalg/dense-matrix.js";
import { svd } from "../linalg/svd.js";
import type { DenseMatrix } from "../solver/types.js";
import { Random } from "../support/random.js";
import { multiplyTransposed } from "./dense-products.js";

export interface Eigenpair {
  readonly eigenvalue: number;
  readonly vector: Float64Array;
}

/** A residual may be this share of its own eigenvalue, plus `ROUNDING` of the largest. */
const TOLERANCE = 1e-7;
const ROUNDING = 1e-13;
/** Only a nearly flat spectrum takes this long, and there the vectors found are about as good as the true ones. */
const MOST_STEPS = 60;

/** The eigenpairs of largest magnitude of a symmetric matrix, by subspace iteration, which finds repeated ones too. */
export function leadingEigenpairs(matrix: DenseMatrix, count: number): Eigenpair[] {
  const [size] = matrix.shape;
  const width = Math.min(size, 2 * count + 8);
  let image = new Random(size).fillGaussian(new Float64Array(width * size));
  for (let step = 1; ; step++) {
    const basis = svd(image, width, size).right;
    image = multiplyTransposed(denseMatrix(width, size, basis), matrix).data;
    const pairs = Array.from({ length: count }, (_, k) =>
      rayleighPair(basis.subarray(k * size, (k + 1) * size), image.subarray(k * size, (k + 1) * size)),
    );
    const noise = ROUNDING * Math.abs(pairs[0].eigenvalue);
    const converged = pairs.every(({ eigenvalue, residual }) => residual <= TOLERANCE * Math.abs(eigenvalue) + noise);
    if (converged || step === MOST_STEPS) return pairs;
  }
}

function rayleighPair(vector: Float64Array, image: Float64Array): Eigenpair & { residual: number } {
  const eigenvalue = vector.reduce((sum, entry, i) => sum + entry * image[i], 0);
  const residual = Math.hypot(...image.map((entry, i) => entry - eigenvalue * vector[i]));
  // A sign that does not hang on the starting vectors: the first large entry is positive.
  const large = 0.5 / Math.sqrt(vector.length);
  const sign = Math.sign(vector.find((entry) => Math.abs(entry) > large) ?? 1);
  return { eigenvalue, vector: vector.map((entry) => sign * entry), residual };
}
