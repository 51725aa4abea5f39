// What the Gram matrices of tall blocks tell about their columns. Only upper triangles are read.
import { type Matrix, TRANSPOSE_A, TRANSPOSE_B } from "../kernels/kernels.js";
import type { Loops } from "../kernels/preparation.js";
import { copyOf, type Plain, plain, productOf, scaleBothSides, transposeOf } from "./plain.js";
import { svd } from "./svd.js";
import { symmetricEigen } from "./symmetric-eigen.js";

/** The least eigenvalue that a Gram matrix with a unit diagonal resolves. */
const RESOLVED = 1e-14;

/** New pairs `(V left, W right)` with the product of `(V, W)`. With one factor, `right` is left out. */
export interface Rotation {
  readonly factors: readonly Plain[];
  /** The singular values of the product, which descend. */
  readonly values: Float64Array;
}

/** A whole copy. Anything that is not finite makes it zero. */
export function symmetricCopy(upper: Matrix, { kernels, preparation }: Loops): Plain {
  const copy = copyOf(upper, kernels);
  preparation.mirrorUpper(copy);
  if (!Number.isFinite(kernels.dot(copy, copy)) && !copy.data.every(Number.isFinite)) copy.data.fill(0);
  return copy;
}

function diagonalOf({ data, rows }: Plain): Float64Array {
  return new Float64Array(rows).map((_, at) => data[at * (rows + 1)]);
}

/** `gram = root^T root`, and `whitener gram whitener^T = I`. The rows descend, and the first `rank` are resolved. */
export function rootOf(gram: Plain, loops: Loops, least = RESOLVED): { root: Plain; whitener: Plain; rank: number } {
  const size = gram.rows;
  const lengths = diagonalOf(gram).map((square) => (square > 1e-290 ? Math.sqrt(square) : 0));
  const inverses = lengths.map((length) => (length > 0 ? 1 / length : 0));
  const unit = scaleBothSides(copyOf(gram, loops.kernels), inverses, inverses);
  const { values, vectors } = symmetricEigen(unit.data, size, loops);
  const roots = values.map((value) => Math.sqrt(Math.max(value, least)));
  return {
    root: scaleBothSides(plain(size, size, vectors.slice()), roots, lengths),
    whitener: scaleBothSides(
      plain(size, size, vectors),
      roots.map((root) => 1 / root),
      inverses,
    ),
    rank: values.filter((value) => value > least).length,
  };
}

/** The matrix whose form is `sqrt(x^T p x · x^T q x)` on the vectors that diagonalise both, up to a factor. */
export function geometricMean(p: Plain, q: Plain, loops: Loops): Plain {
  const { kernels } = loops;
  const [first, sum] = [p, q].map((gram) => copyOf(gram, kernels, 1 / (Math.max(...diagonalOf(gram)) || 1)));
  kernels.axpby(sum, 1, first, 1);
  const { root, whitener } = rootOf(sum, loops);
  const share = productOf(productOf(whitener, first, kernels), whitener, kernels, TRANSPOSE_B);
  const { values, vectors } = symmetricEigen(share.data, p.rows, loops);
  const weights = values.map((value) => Math.max(RESOLVED, value * (1 - value)) ** 0.25);
  const half = scaleBothSides(productOf(plain(p.rows, p.rows, vectors), root, kernels), weights);
  return productOf(half, half, kernels, TRANSPOSE_A);
}

/**
 * Turns `V W^T` to its singular vectors, with the values shared equally between the sides: the square-root method of
 * balanced truncation. One Gram matrix stands for `V V^T`. Nothing is lost but rounding errors of the whole product.
 */
export function balance(grams: readonly Plain[], loops: Loops): Rotation {
  const { kernels } = loops;
  const size = grams[0].rows;
  if (grams.length === 1) {
    const { values, vectors } = symmetricEigen(grams[0].data, size, loops);
    return { factors: [transposeOf(plain(size, size, vectors), kernels)], values: values.map(Math.abs) };
  }
  const [first, second] = grams.map((gram) => rootOf(gram, loops).root);
  const { left, right, values } = svd(productOf(first, second, kernels, TRANSPOSE_B).data, size, size);
  const scales = values.map((value) => (value > 0.1 * Number.EPSILON * values[0] ? value ** -0.5 : 0));
  const factor = (root: Plain, vectors: Float64Array): Plain =>
    scaleBothSides(productOf(root, plain(size, size, vectors), kernels, TRANSPOSE_A | TRANSPOSE_B), undefined, scales);
  return { factors: [factor(second, right), factor(first, left)], values };
}
