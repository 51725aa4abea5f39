import type { CsrMatrix } from "../linalg/csr.js";
import { denseMatrix, toDenseMatrix } from "../linalg/dense-matrix.js";
import type { DenseMatrix, Factors, Problem } from "../solver/types.js";
import { KronsolveError } from "../support/errors.js";

const RESIDUAL_GOAL = 1e-16;
const MAX_STEPS = 20_000;

/** A symmetric definite equation on the whole of `U`, in plain loops: it shares nothing with the methods it judges. */
export class FullEquation {
  private readonly rows: number;
  private readonly columns: number;

  constructor(private readonly problem: Problem) {
    this.rows = problem.K[0].rows;
    this.columns = problem.G[0].rows;
  }

  /** Conjugate gradients, run until rounding is all that is left. */
  solve(): DenseMatrix {
    const { f, g } = this.problem;
    const residual = expand({ V: toDenseMatrix(f, "f"), W: toDenseMatrix(g, "g") });
    const solution = new Float64Array(residual.length);
    const direction = residual.slice();
    let square = dot(residual, residual);
    const goal = RESIDUAL_GOAL ** 2 * square;
    for (let step = 0; !(square <= goal); step++) {
      if (step === MAX_STEPS) throw new KronsolveError(`the full-matrix solve took more than ${MAX_STEPS} steps`);
      const image = this.apply(direction);
      const length = square / dot(direction, image);
      for (let at = 0; at < solution.length; at++) {
        solution[at] += length * direction[at];
        residual[at] -= length * image[at];
      }
      const previous = square;
      square = dot(residual, residual);
      for (let at = 0; at < solution.length; at++) direction[at] = residual[at] + (square / previous) * direction[at];
    }
    return denseMatrix(this.rows, this.columns, solution);
  }

  /** The energy norm of a row-major matrix. */
  norm(matrix: Float64Array): number {
    return Math.sqrt(Math.abs(dot(matrix, this.apply(matrix))));
  }

  private apply(matrix: Float64Array): Float64Array {
    const { rows, columns, problem } = this;
    const sum = new Float64Array(matrix.length);
    problem.K.forEach((K, term) => {
      const half = new Float64Array(matrix.length);
      addProduct(half, K, matrix, { along: columns, across: 1, count: columns });
      addProduct(sum, problem.G[term], half, { along: 1, across: columns, count: rows });
    });
    return sum;
  }
}

/** Applies `sparse` to `count` vectors, whose entries lie `along` apart and whose starts lie `across` apart. */
function addProduct(
  target: Float64Array,
  { rows, rowPointers, columnIndices, values }: CsrMatrix,
  source: Float64Array,
  { along, across, count }: { along: number; across: number; count: number },
): void {
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPointers[row]; entry < rowPointers[row + 1]; entry++) {
      const to = row * along;
      const from = columnIndices[entry] * along;
      for (let at = 0; at < count * across; at += across) target[to + at] += values[entry] * source[from + at];
    }
  }
}

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

/** `V W^T`, row-major. */
export function expand(factors: Factors): Float64Array {
  const [left, right] = [factors.V, factors.W].map(rowsOf);
  const product = new Float64Array(left.length * right.length);
  let at = 0;
  for (const v of left) for (const w of right) product[at++] = dot(v, w);
  return product;
}

export function rowsOf(matrix: DenseMatrix): Float64Array[] {
  const [rows, columns] = matrix.shape;
  const { data } = toDenseMatrix(matrix, "a factor");
  return Array.from({ length: rows }, (_, row) => data.subarray(row * columns, (row + 1) * columns));
}
