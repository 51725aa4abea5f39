// Dense problems of the size of the rank. Each is one piece.
import { type Kernels, type Matrix, TRANSPOSE_B, UPPER_RESULT } from "../kernels/kernels.js";
import { identityMatrix, matrixOf } from "../kernels/matrix.js";
import { choleskyWithInverse } from "../linalg/dense-cholesky.js";
import { invertDense } from "../linalg/dense-lu.js";
import { symmetricCopy } from "../linalg/gram.js";
import { plain, scaleBothSides, transposeOf } from "../linalg/plain.js";
import { svd } from "../linalg/svd.js";
import { symmetricEigen } from "../linalg/symmetric-eigen.js";
import type { Piece, WorkerContext } from "../runtime/task.js";
import type { Block } from "./block.js";
import { inner, multiply } from "./products.js";

export function compactCopy(matrix: Matrix, kernels: Kernels): Matrix & { data: Float64Array } {
  const copy = matrixOf(matrix.rows, matrix.columns);
  kernels.axpby(copy, 1, matrix, 0);
  return copy as Matrix & { data: Float64Array };
}

/** Finite input stays as it is; anything else becomes zeros, and shows in the next residual instead. */
export function finiteOrZero(matrix: Matrix & { data: Float64Array }, kernels: Kernels): Float64Array {
  return Number.isFinite(kernels.dot(matrix, matrix)) ? matrix.data : matrix.data.fill(0);
}

export const smallMatrixTasks = {
  invert(args: { out: Matrix; matrix: Matrix; symmetric: boolean }, _: Piece, worker: WorkerContext): void {
    const { kernels } = worker;
    const { out, matrix, symmetric } = args;
    const size = matrix.rows;
    let inverse = matrixOf(size, size);
    if (symmetric) {
      const root = matrixOf(size, size);
      if (choleskyWithInverse(compactCopy(matrix, kernels), root, { least: 0 }, worker))
        kernels.multiply(inverse, root, root, 1, TRANSPOSE_B);
    } else {
      inverse = matrixOf(size, size, invertDense(compactCopy(matrix, kernels).data, size, kernels));
    }
    kernels.axpby(out, 1, kernels.dot(inverse, inverse) > 0 ? inverse : identityMatrix(size), 0);
  },

  /** The eigenvectors of the symmetric matrix with this upper triangle as the columns of `vectors`, by descending eigenvalue. */
  eigenvectors(args: { matrix: Matrix; vectors: Matrix; values: Matrix }, _: Piece, worker: WorkerContext): void {
    const { kernels } = worker;
    const size = args.matrix.rows;
    const { values, vectors } = symmetricEigen(symmetricCopy(args.matrix, worker).data, size, worker);
    kernels.transpose(args.vectors, matrixOf(size, size, vectors));
    args.values.data.set(values, args.values.offset);
  },

  /** `facts` gets the fields of `RootFacts`, in order. */
  signedRoot(args: { matrix: Matrix; root: Matrix; facts: Matrix }, _: Piece, worker: WorkerContext): void {
    const { kernels } = worker;
    const size = args.matrix.rows;
    const sum = transposeOf(args.matrix, kernels);
    kernels.axpby(sum, 0.5, args.matrix, 0.5);
    const sign = sum.data.reduce((trace, entry, at) => (at % (size + 1) ? trace : trace + entry), 0) < 0 ? -1 : 1;
    kernels.axpby(sum, sign, sum, 0);
    const { values, vectors } = symmetricEigen(finiteOrZero(sum, kernels), size, worker);
    const roots = values.map((value) => (value > 0 ? Math.sqrt(value) : 0));
    kernels.transpose(args.root, scaleBothSides(plain(size, size, vectors), roots));
    const rank = roots.filter((root) => root > 0).length;
    args.facts.data.set([sign, rank, -values[size - 1] / values[0]], args.facts.offset);
  },

  leftSingularVectors(
    { matrix, vectors }: { matrix: Matrix; vectors: Matrix },
    _: Piece,
    { kernels }: WorkerContext,
  ): void {
    const size = matrix.rows;
    const { left } = svd(finiteOrZero(compactCopy(matrix, kernels), kernels), size, size);
    kernels.transpose(vectors, matrixOf(vectors.columns, size, left));
  },
};

/** The inverse of a square block, or the identity where it has none. `symmetric` promises that it is definite too. */
export function inverseOf(square: Block, symmetric: boolean): Block {
  const out = square.like();
  using matrix = square.inPrecision("double");
  const plan = { phase: "precondition", flops: 2 * square.rows ** 3 } as const;
  out.stream.add(smallMatrixTasks.invert, { out, matrix, symmetric }, plan);
  return out;
}

export interface RootFacts {
  readonly sign: number;
  /** The columns of the root that are not zero. */
  readonly rank: number;
  /** The largest eigenvalue of the other sign, as a share of the largest of this one. */
  readonly neglected: number;
}

/** Makes `sign root rootᵀ` the semidefinite matrix nearest to a square block. The columns of `root` descend. */
export async function signedRoot(root: Block, matrix: Block): Promise<RootFacts> {
  using facts = matrix.like(1, 3);
  matrix.stream.add(smallMatrixTasks.signedRoot, { matrix, root, facts }, { phase: "trim", flops: 9 * root.rows ** 3 });
  const [sign, rank, neglected] = await facts.read();
  return { sign, rank, neglected };
}

/** The `count` leading left singular vectors of a square block. */
export function leftSingularVectors(matrix: Block, count: number): Block {
  const vectors = matrix.like(matrix.rows, count);
  const plan = { phase: "orthonormalise", flops: 20 * matrix.rows ** 3 } as const;
  matrix.stream.add(smallMatrixTasks.leftSingularVectors, { matrix, vectors }, plan);
  return vectors;
}

/** Multiplies each of `blocks` by the right singular vectors of `x`, and gives the squares of its singular values. */
export async function rotateToPrincipalAxes(x: Block, blocks: readonly Block[]): Promise<Float64Array> {
  using matrix = inner(x, x, UPPER_RESULT, "trim");
  using vectors = matrix.like();
  using values = matrix.like(1);
  x.stream.add(
    smallMatrixTasks.eigenvectors,
    { matrix, vectors, values },
    { phase: "trim", flops: 9 * x.columns ** 3 },
  );
  for (const block of blocks) multiply(block, block, vectors, 0, "trim");
  return await values.read();
}
