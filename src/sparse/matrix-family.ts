import type { Block } from "../blocks/block.js";
import { FORM } from "../kernels/fronts/layout.js";
import { identityCsr } from "../linalg/csr.js";
import type { Stream } from "../runtime/stream.js";
import { type Analysis, analyseDiagonal, analyseEach } from "./analysis.js";
import { costOf, type FactorRequest, factorise, negligiblePivot } from "./factorise.js";
import { addSparseProduct } from "./product.js";
import { type StoredMatrix, storeMatrices } from "./stored-matrix.js";
import type { FactorCost, TriangularFactors } from "./triangular-factors.js";

const REGULARISATION = 1e-9;
/** How many factorisations a family's ordering is chosen for. */
const USUAL_SUMS = 8;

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

/** Weighted sums of the same matrices, whose inverses share one analysis of the pattern. */
export class MatrixFamily {
  private analysis: Analysis | undefined;

  /** `definite` says that the members are symmetric, and that only positive definite real sums are of use. */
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
  ): Promise<{ inverses: TriangularFactors[]; regularised: boolean } | undefined> {
    const diagonals: (Analysis | undefined)[] = [];
    for (const { matrix } of matrices) diagonals.push(await analyseDiagonal(stream, matrix));
    const others = matrices.flatMap(({ matrix }, at) => (diagonals[at] ? [] : [[matrix]]));
    const analyses = await analyseEach(stream, others, 1);
    const requests = matrices.map((member, at) =>
      new MatrixFamily(stream, [member], definite).request(diagonals[at] ?? (analyses.shift() as Analysis), {
        weights: [1],
      }),
    );
    const inverses = await factorise(stream, requests, "setup");
    const regularised = regularise && inverses.includes(undefined);
    for (const [at, member] of regularised ? matrices.entries() : [])
      inverses[at] ??= await invertShifted(stream, member, definite);
    if (inverses.every((inverse) => inverse !== undefined)) {
      for (const { factors } of inverses) stream.share(factors);
      return { inverses, regularised };
    }
    for (const inverse of inverses) inverse?.[Symbol.dispose]();
    return undefined;
  }

  /** One inverse for each sum; undefined where it is singular, or is to be definite and is not. */
  async invert(
    sums: readonly Weighting[],
    definite: boolean = this.definite,
  ): Promise<(TriangularFactors | undefined)[]> {
    if (sums.length === 0) return [];
    const analysis = await this.analyse();
    return factorise(
      this.stream,
      sums.map((sum) => this.request(analysis, sum, definite)),
      "precondition",
    );
  }

  /** What the inverse of one sum will take. The analysis that this needs is not made again. */
  async cost(complex = false): Promise<FactorCost> {
    return costOf({ analysis: await this.analyse(), form: this.form(complex, this.definite), parts: complex ? 2 : 1 });
  }

  /** `out += alpha M x`, for the member `M` at this place. */
  addProduct(out: Block, alpha: number, member: number, x: Block): void {
    const { matrix, scale } = this.members[member];
    addSparseProduct(out, alpha * scale, matrix.csr, x);
  }

  private async analyse(): Promise<Analysis> {
    this.analysis ??= (await analyseEach(this.stream, [this.members.map(({ matrix }) => matrix)], USUAL_SUMS))[0];
    return this.analysis;
  }

  private form(complex: boolean, definite: boolean): number {
    if (definite && !complex) return FORM.definite;
    return this.definite || this.members.every(({ matrix }) => matrix.symmetric) ? FORM.symmetric : FORM.general;
  }

  private request(
    analysis: Analysis,
    { weights, imaginaryWeights }: Weighting,
    definite = this.definite,
  ): FactorRequest {
    const parts = imaginaryWeights ? [weights, imaginaryWeights] : [weights];
    return {
      analysis,
      matrices: this.members.map(({ matrix }) => matrix.csr),
      weights: parts.map((list) => this.members.map(({ scale }, at) => scale * list[at])),
      form: this.form(parts.length === 2, definite),
    };
  }
}

async function invertShifted(
  stream: Stream,
  member: ScaledMatrix,
  definite: boolean,
): Promise<TriangularFactors | undefined> {
  const { matrix, scale } = member;
  const [identity] = await storeMatrices(stream, [identityCsr(matrix.csr.rows)], ["The identity"]);
  const shift = Math.max(REGULARISATION, 8 * negligiblePivot(matrix.csr.rows)) * matrix.largest * Math.abs(scale) || 1;
  const family = new MatrixFamily(stream, [member, { matrix: identity, scale: shift }], definite);
  return (await family.invert([{ weights: [1, 1] }]))[0];
}
