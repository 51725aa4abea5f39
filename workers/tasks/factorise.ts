// Calls that factor sparse matrices and measure them against a factorisation.
import type { Kernels, Matrix, Triangle, Triangles } from "../../src/kernels/kernels.js";
import { matrixOf } from "../../src/kernels/matrix.js";
import { analyseCholesky, type CholeskyPlan, diagonalPlan, factorCholesky } from "../../src/linalg/cholesky.js";
import { type CsrMatrix, identityCsr } from "../../src/linalg/csr.js";
import { commonPattern, realForm, type Sum, sumOnPattern, weightedSum } from "../../src/linalg/csr-sum.js";
import { factorLu } from "../../src/linalg/lu.js";
import { fillReducingOrder } from "../../src/linalg/ordering.js";
import type { SparseFactors } from "../../src/linalg/sparse-factors.js";
import type { Workbench } from "../workbench.js";

export interface Factoring extends Sum {
  /** With these the sum is complex, and is factored in its real form. */
  imaginaryWeights?: number[];
  symmetric: boolean;
  /** Promises that the whole diagonal is stored, and nothing else. */
  diagonal?: boolean;
  /** Sums with one name have one pattern, so their ordering is made once. */
  pattern: string;
  /** Whether a singular sum is to be factored with a small multiple of the identity added. */
  regularise: boolean;
}

export interface Factored {
  factors: Triangles;
  regularised: boolean;
  /** An estimate from below. */
  condition: number;
}

const REGULARISATION = 1e-9;

/** The whole diagonal is stored, so that no row is empty. */
export function sumWithDiagonal({ matrices, weights }: Sum): CsrMatrix {
  return weightedSum([...matrices, identityCsr(matrices[0].rows)], [...weights, 0]);
}

/** Undefined when the sum is singular or, if symmetric, not positive definite. */
export function factorise(args: Factoring, bench: Workbench, notes: Map<string, unknown>): Factored | undefined {
  const { matrices, symmetric, pattern, regularise } = args;
  const { preparation } = bench;
  const noted = <T>(name: string, make: () => T): T => {
    if (!notes.has(name)) notes.set(name, make());
    return notes.get(name) as T;
  };
  const factorMatrix = (matrix: CsrMatrix, name: string): SparseFactors | undefined => {
    if (symmetric && args.diagonal) return factorCholesky(diagonalPlan(matrix), matrix.values, preparation);
    const order = noted(`${name} order`, () => fillReducingOrder(matrix, preparation));
    return symmetric
      ? factorCholesky(analyseCholesky(matrix, order, preparation), matrix.values, preparation)
      : factorLu(matrix, order);
  };
  const common = noted(pattern, () => commonPattern(matrices, preparation));
  const { rowPointers: pointers, columnIndices: indices } = common;
  const sum = (weights: number[]): Float64Array =>
    sumOnPattern(new Float64Array(indices.length), { pointers, indices }, { matrices, weights }, preparation);
  const real = { ...common, values: sum(args.weights) };
  const matrix = args.imaginaryWeights ? realForm(real, sum(args.imaginaryWeights)) : real;
  const largest = preparation.largestEntry(matrix);
  let factors = factorMatrix(matrix, pattern);
  const regularised = !factors && regularise;
  if (regularised) {
    const shifted = weightedSum([matrix, identityCsr(matrix.rows)], [1, REGULARISATION * largest || 1]);
    factors = factorMatrix(shifted, `${pattern} regularised`);
  }
  if (!factors) return undefined;
  const triangles = copyAsTriangles(factors);
  const inverseNorm = growth(matrix.rows, 3, (out, x) => bench.kernels.solve(out, triangles, x), bench.kernels);
  return { factors: triangles, regularised, condition: largest * inverseNorm };
}

/** For sums of these symmetric matrices. */
export function planCholesky({ matrices }: Pick<Sum, "matrices">, { preparation }: Workbench): CholeskyPlan {
  const common = commonPattern(matrices, preparation);
  // The result is moved to the main thread, which shared arrays cannot be.
  const pattern = { ...common, rowPointers: common.rowPointers.slice(), columnIndices: common.columnIndices.slice() };
  return analyseCholesky(pattern, fillReducingOrder(pattern, preparation), preparation);
}

/** The result is moved to the main thread, so it must not share arrays with the notes. */
function copyAsTriangles({ rowOrder, columnOrder, lowerTransposed, upper, inversePivots }: SparseFactors): Triangles {
  const copy = ({ rows, rowPointers, columnIndices, values }: CsrMatrix): Triangle => ({
    pointers: rowPointers,
    indices: columnIndices.subarray(0, rowPointers[rows]),
    values: values.subarray(0, rowPointers[rows]),
  });
  const lower = copy(lowerTransposed);
  return {
    rowOrder: rowOrder.slice(),
    columnOrder: columnOrder.slice(),
    lower,
    upper: upper === lowerTransposed ? lower : copy(upper),
    inversePivots,
  };
}

/** The power method's estimate of an operator's spectral radius. */
function growth(size: number, steps: number, apply: (out: Matrix, x: Matrix) => void, kernels: Kernels): number {
  const [x, image] = [matrixOf(size, 1), matrixOf(size, 1)];
  kernels.randomise(image, 0, size);
  let length = Math.sqrt(kernels.dot(image, image));
  for (let step = 0; step < steps && length > 0; step++) {
    kernels.combine(x, 1 / length, image, 0);
    apply(image, x);
    length = Math.sqrt(kernels.dot(image, image));
  }
  return length;
}

/** The spectral radius of `leading⁻¹ M` for each matrix `M`. */
export function measureAgainst(
  { leading, matrices }: { leading: Triangles; matrices: CsrMatrix[] },
  { kernels }: Workbench,
): number[] {
  const size = leading.rowOrder.length;
  const product = matrixOf(size, 1);
  return matrices.map(({ rowPointers: pointers, columnIndices: indices, values }) => {
    const apply = (out: Matrix, x: Matrix): void => {
      kernels.spread(product, { pointers, indices, values: matrixOf(values.length, 1, values) }, x);
      kernels.solve(out, leading, product);
    };
    return growth(size, 8, apply, kernels);
  });
}
