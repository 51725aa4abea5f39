import type { Block } from "../blocks/block.js";
import type { Triangle, Triangles } from "../kernels/kernels.js";
import { type CsrMatrix, identityCsr } from "../linalg/csr.js";
import type { Addressed } from "../runtime/addresses.js";
import type { Stream } from "../runtime/stream.js";
import type { WorkerContext } from "../runtime/task.js";
import { analyseCholesky, diagonalPlan, factorCholesky } from "./cholesky.js";
import { commonPattern, realForm, type Sum, sumOnPattern, weightedSum } from "./csr-sum.js";
import { factorLu } from "./lu.js";
import { fillReducingOrder } from "./ordering.js";
import { addSparseProduct } from "./product.js";
import type { SparseFactors } from "./sparse-factors.js";
import type { SparseInverse } from "./sparse-inverse.js";
import type { StoredMatrix } from "./stored-matrix.js";
import { TriangularFactors } from "./triangular-factors.js";

const REGULARISATION = 1e-9;

interface Factoring extends Sum {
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

/** The result is moved to the main thread, so it must not share arrays with the cache. */
function copyAsTriangles({ rowOrder, columnOrder, lowerTransposed, upper, inversePivots }: SparseFactors): Triangles {
  const copy = ({ rows, rowPointers, columnIndices, values }: CsrMatrix): Triangle => ({
    pointers: rowPointers.slice(),
    indices: columnIndices.slice(0, rowPointers[rows]),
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

export const familyCalls = {
  /** Undefined when the sum is singular or, if symmetric, not positive definite. */
  factorise(
    args: Factoring,
    worker: WorkerContext,
    cache: Map<string, unknown>,
  ): { factors: Triangles; regularised: boolean } | undefined {
    const { matrices, symmetric, pattern, regularise } = args;
    const { preparation } = worker;
    const cached = <T>(name: string, make: () => T): T => {
      if (!cache.has(name)) cache.set(name, make());
      return cache.get(name) as T;
    };
    const factorMatrix = (matrix: CsrMatrix, name: string): SparseFactors | undefined => {
      if (symmetric && args.diagonal) return factorCholesky(diagonalPlan(matrix), matrix.values, preparation);
      const order = cached(`${name} order`, () => fillReducingOrder(matrix, preparation));
      if (!symmetric) return factorLu(matrix, order);
      const plan = cached(`${name} plan`, () => analyseCholesky(matrix, order, preparation));
      return factorCholesky(plan, matrix.values, preparation);
    };
    const common = cached(pattern, () => commonPattern(matrices, preparation));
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
    return { factors: copyAsTriangles(factors), regularised };
  },
};

/** The matrix `scale matrix`. */
export interface ScaledMatrix {
  readonly matrix: StoredMatrix;
  readonly scale: number;
}

/** A weight for each member of a family. */
export interface Weighting {
  readonly weights: readonly number[];
  /** With these the sum is complex. */
  readonly imaginaryWeights?: readonly number[];
}

let families = 0;

/** Weighted sums of the same matrices, whose inverses share one analysis of the pattern. */
export class MatrixFamily {
  private readonly name = `family ${families++}`;

  /** `definite` says that the members are symmetric, and that only positive definite sums are of use. */
  constructor(
    private readonly stream: Stream,
    private readonly members: readonly ScaledMatrix[],
    private readonly definite: boolean,
  ) {}

  /** Inverts single matrices side by side. `regularise` adds a small multiple of the identity to a singular one. */
  static async invertEach(
    stream: Stream,
    matrices: readonly ScaledMatrix[],
    { definite, regularise }: { definite: boolean; regularise: boolean },
  ): Promise<{ inverses: SparseInverse[]; regularised: boolean } | undefined> {
    const requests = matrices.map((member) => ({
      ...new MatrixFamily(stream, [member], definite).request({ weights: [1] }),
      diagonal: member.matrix.diagonalSign !== 0 && member.matrix.entries === member.matrix.csr.rows,
      regularise,
    }));
    const results = await stream.callEach(familyCalls.factorise, requests, "setup");
    if (!results.every((result) => result !== undefined)) return undefined;
    const inverses: SparseInverse[] = [];
    for (const { factors } of results)
      inverses.push(new TriangularFactors(stream, stream.share(await TriangularFactors.upload(stream, factors))));
    return { inverses, regularised: results.some(({ regularised }) => regularised) };
  }

  /** One inverse for each sum; undefined where it is singular, or is to be definite and is not. */
  async invert(sums: readonly Weighting[]): Promise<(SparseInverse | undefined)[]> {
    const { stream } = this;
    if (sums.length === 0) return [];
    const requests = sums.map((sum) => this.request(sum));
    const inverses: (SparseInverse | undefined)[] = [];
    for (const result of await stream.callEach(familyCalls.factorise, requests, "precondition"))
      inverses.push(result && new TriangularFactors(stream, await TriangularFactors.upload(stream, result.factors)));
    return inverses;
  }

  /** `out += alpha M x`, for the member `M` at this place. */
  addProduct(out: Block, alpha: number, member: number, x: Block): void {
    const { matrix, scale } = this.members[member];
    addSparseProduct(out, alpha * scale, matrix.csr, x);
  }

  private request({ weights, imaginaryWeights }: Weighting): Addressed<Factoring> {
    const scaled = (list: readonly number[]): number[] => this.members.map(({ scale }, at) => scale * list[at]);
    return {
      matrices: this.members.map(({ matrix }) => matrix.csr),
      weights: scaled(weights),
      imaginaryWeights: imaginaryWeights && scaled(imaginaryWeights),
      symmetric: this.definite,
      pattern: `${this.name} ${imaginaryWeights ? "complex" : "real"}`,
      regularise: false,
    };
  }
}
