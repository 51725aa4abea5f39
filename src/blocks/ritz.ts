import { type Matrix, TRANSPOSE_B } from "../kernels/kernels.js";
import { invertDense } from "../linalg/dense-lu.js";
import { rootOf, symmetricCopy } from "../linalg/gram.js";
import { type Plain, part, plain, productOf } from "../linalg/plain.js";
import { realSchur } from "../linalg/schur.js";
import type { Piece, WorkerContext } from "../runtime/task.js";
import type { Block } from "./block.js";
import { inner } from "./products.js";

/** An eigenvalue of a projected pencil, and the squared part of a vector along its Schur vector. */
export interface RitzValue {
  readonly real: number;
  /** Never negative: it stands for its conjugate too. */
  readonly imaginary: number;
  readonly weight: number;
}

/** Directions with less of a Gram matrix than this would give Ritz values of rounding errors. */
const INDEPENDENT = 1e-11;

export const ritzTasks = {
  /** `products` is `Y^T [Y, A Y, E Y]`. Each row of `out` gets the three numbers of a value, or stays zero. */
  projectPencil({ products, out }: { products: Matrix; out: Matrix }, _: Piece, worker: WorkerContext): void {
    const { kernels } = worker;
    const size = products.rows;
    kernels.clear(out);
    if (!Number.isFinite(kernels.dot(products, products))) return;
    const [gram, a, e] = [0, 1, 2].map((at) => part(products, 0, size, at * size, (at + 1) * size));
    const { whitener, rank } = rootOf(symmetricCopy(gram, worker), worker, INDEPENDENT);
    // Where `E` is singular on the whole space, it may not be on a part.
    for (let count = rank; count > 0; count--) {
      const basis = part(whitener, 0, count, 0, size);
      const project = (matrix: Matrix): Plain =>
        productOf(productOf(basis, matrix, kernels), basis, kernels, TRANSPOSE_B);
      const inverse = invertDense(project(e).data, count, kernels);
      if (!inverse) continue;
      const quotient = productOf(project(a), plain(count, count, inverse), kernels);
      const { form, vectors } = realSchur(quotient.data, count, worker);
      const start = productOf(basis, part(gram, 0, size, 0, 1), kernels);
      const parts = productOf(plain(count, count, vectors), start, kernels).data;
      for (let at = 0; at < count; at++) {
        const corner = at * (count + 1);
        const imaginary = at + 1 < count ? Math.sqrt(Math.abs(form[corner + 1] * form[corner + count])) : 0;
        const weight = parts[at] ** 2 + (imaginary > 0 ? parts[++at] ** 2 : 0);
        out.data.set([form[corner], imaginary, weight], out.offset + at * out.stride);
      }
      return;
    }
  },
};

/** Of the pencil `(A, E)` on the span of `Y`, given `[Y, A Y, E Y]`. The weights are those of the first column. */
export async function ritzValues(images: Block): Promise<RitzValue[]> {
  const size = images.columns / 3;
  using products = inner(images.columnRange(0, size), images);
  using out = images.like(size, 3);
  images.stream.add(ritzTasks.projectPencil, { products, out }, { phase: "precondition", flops: 40 * size ** 3 });
  const numbers = await out.read();
  return Array.from({ length: size }, (_, at) => {
    const [real, imaginary, weight] = numbers.subarray(3 * at);
    return { real, imaginary, weight };
  }).filter(({ real, imaginary, weight }) => weight > 0 && Number.isFinite(real + imaginary));
}
