// The equation on the full matrix: its operator, and residuals that rounding errors cannot hide.
import { ADD, type Kernels, TRANSPOSE_A, TRANSPOSE_B } from "../kernels/kernels.js";
import { columnRange, constantColumn } from "../kernels/matrix.js";
import { sumOf } from "../linalg/dense-arrays.js";
import { copyOf, normOf, type Plain, plain, productOf, scaleBothSides, transposeOf } from "../linalg/plain.js";
import { Random } from "../support/random.js";
import { Operand, rounded, subtractWide, type Wide } from "./operand.js";

export interface Both<T> {
  readonly left: T;
  readonly right: T;
}

/** `left U rightᵀ` */
export type Term = Both<Operand>;
/** `left rightᵀ` */
export type Pairs = Both<Plain>;

/** In the equation's own units, and in the caller's. */
export type Norms = readonly number[];
export const [OWN, GIVEN] = [0, 1];

export function isWithin(norms: Norms, limits: Norms, share = 1): boolean {
  return norms.every((norm, at) => norm <= share * limits[at]);
}

/** Its norms are relative to the right-hand side. */
export interface Residual {
  readonly matrix: Plain;
  readonly norms: Norms;
  /** With the rounding errors of working it out. */
  readonly bounds: Norms;
  /** About what rounding `U` to double precision may cause, and on the large side. */
  readonly floors: Norms;
}

/** Up to this many unknowns, a residual near its rounding errors is worked out again even where `tol` is far off. */
const CHEAP_UNKNOWNS = 2 ** 14;
/** Errors below this share of a residual, or of `tol`, change nothing. */
const HARMLESS = 0.01;
/** What is left of the rounding errors in a wide product, with a margin. */
const WIDE_ERROR = 1e-4;
/** A right-hand side this far below its pairs has lost digits in their sum. */
const CANCELLED = 1e-4;
const MIRROR_TOLERANCE = 1e-11;

export function gaussian(rows: number, columns: number, key: number): Plain {
  return plain(rows, columns, new Random(key).fillGaussian(new Float64Array(rows * columns)));
}

export class DenseEquation {
  readonly rows: number;
  readonly columns: number;
  /** `f gᵀ` */
  readonly rhs: Plain;
  private readonly rhsNorms: Norms;
  private wideRhs: Wide | undefined;

  /** `weights` multiply the rows and columns of a residual to give it in the caller's units. */
  constructor(
    readonly terms: readonly Term[],
    private readonly rhsPairs: Pairs,
    readonly weights: Partial<Both<Float64Array>>,
    readonly tol: number,
    readonly kernels: Kernels,
  ) {
    [this.rows, this.columns] = [rhsPairs.left.rows, rhsPairs.right.rows];
    this.rhs = productOf(rhsPairs.left, rhsPairs.right, kernels, TRANSPOSE_B);
    const pairSizes = normOf(rhsPairs.left, kernels) * normOf(rhsPairs.right, kernels);
    if (normOf(this.rhs, kernels) < CANCELLED * pairSizes) this.rhs = rounded(this.exactRhs(), kernels);
    this.rhsNorms = this.norms(this.rhs);
  }

  get isHomogeneous(): boolean {
    return this.rhsNorms[0] === 0;
  }

  /** Whether transposing the equation gives the same equation for `Uᵀ`, whatever the order and scales of its terms. */
  isMirrored(): boolean {
    const { rows, columns, rhs, kernels } = this;
    if (rows !== columns || rows === 1) return false;
    const agree = (a: Plain, b: Plain): boolean => {
      kernels.axpby(b, -1, a, 1);
      return normOf(b, kernels) <= MIRROR_TOLERANCE * normOf(a, kernels);
    };
    const [x, y, z] = [1, 2, 3].map((key) => gaussian(rows, 1, key));
    /** The image of `x yᵀ` times `z`; from the right, that of `y xᵀ`, transposed. */
    const imageOn = (near: keyof Term, far: keyof Term): Plain => {
      const sum = plain(rows, 1);
      for (const term of this.terms)
        kernels.axpby(sum, kernels.dot(term[far].times(y, kernels), z), term[near].times(x, kernels), 1);
      return sum;
    };
    return (
      agree(productOf(rhs, z, kernels), productOf(rhs, z, kernels, TRANSPOSE_A)) &&
      agree(imageOn("left", "right"), imageOn("right", "left"))
    );
  }

  /** `sum_i K_i u G_iᵀ` */
  apply(u: Plain): Plain {
    const { kernels } = this;
    const sum = plain(u.rows, u.columns);
    for (const { left, right } of this.terms) right.addFromRight(sum, left.times(u, kernels), kernels);
    return sum;
  }

  /** Adds to `out` what the operator makes of the pairs from `from` up to `to`. */
  addImage(out: Plain, pairs: Pairs, from: number, to: number): Plain {
    const { kernels } = this;
    const [v, w] = [pairs.left, pairs.right].map((factor) => copyOf(columnRange(factor, from, to), kernels));
    for (const { left, right } of this.terms)
      kernels.multiply(out, left.times(v, kernels), right.times(w, kernels), 1, ADD | TRANSPOSE_B);
    return out;
  }

  relativeNorms(residual: Plain): Norms {
    return this.relative(this.norms(residual));
  }

  /** The residual of a full matrix, or of pairs. */
  residualOf(u: Plain | Pairs): Residual {
    const { kernels, rows, columns, tol } = this;
    const sizes = "left" in u ? lengthsOf(u) : this.sizesOf(u);
    const ofRhs = this.errorsOfPairs(lengthsOf(this.rhsPairs));
    const floors = this.relative(this.errorsOfTerms(sizes).map((error, at) => Math.hypot(error, ofRhs[at])));
    // Long sums gather errors in proportion to the root of their length.
    const noise = floors.map((floor) => floor * Math.sqrt(rows + columns + this.rhsPairs.left.columns));
    const described = (matrix: Plain, share: number): Residual => {
      const norms = this.relativeNorms(matrix);
      return { matrix, norms, bounds: norms.map((norm, at) => norm + share * noise[at]), floors };
    };
    const matrix = this.apply("left" in u ? productOf(u.left, u.right, kernels, TRANSPOSE_B) : u);
    kernels.axpby(matrix, 1, this.rhs, -1);
    const quick = described(matrix, 1);
    const isClear = (norm: number, at: number): boolean =>
      Math.abs(norm - tol) > noise[at] &&
      noise[at] <= HARMLESS * Math.max(norm, rows * columns > CHEAP_UNKNOWNS ? tol : 0);
    return quick.norms.every(isClear) ? quick : described(this.wideResidual(u), WIDE_ERROR);
  }

  /** The norm of what rounding `u` to double precision does to its image. */
  roundingErrorOf(u: Plain): number {
    return this.errorsOfTerms(this.sizesOf(u))[0];
  }

  private wideResidual(u: Plain | Pairs): Plain {
    const { kernels } = this;
    const turn = ({ high, low }: Wide): Wide => ({ high: transposeOf(high, kernels), low: transposeOf(low, kernels) });
    const { high, low } = "left" in u ? this.wideProduct(u) : { high: u, low: undefined };
    const sum = turn(this.exactRhs());
    for (const { left, right } of this.terms) {
      const half = turn(left.timesWide(high, low, kernels));
      subtractWide(sum, right.timesWide(half.high, half.low, kernels));
    }
    return transposeOf(rounded(sum, kernels), kernels);
  }

  private wideProduct({ left, right }: Pairs): Wide {
    return Operand.of(left).timesWide(transposeOf(right, this.kernels), undefined, this.kernels);
  }

  private exactRhs(): Wide {
    this.wideRhs ??= this.wideProduct(this.rhsPairs);
    return this.wideRhs;
  }

  private norms(matrix: Plain): Norms {
    const { kernels } = this;
    const { left, right } = this.weights;
    const own = normOf(matrix, kernels);
    return [own, left || right ? normOf(scaleBothSides(copyOf(matrix, kernels), left, right), kernels) : own];
  }

  private relative(norms: Norms): Norms {
    return norms.map((norm, at) => norm / this.rhsNorms[at]);
  }

  /** Two lists whose products are about as large as the entries of `u`. */
  private sizesOf(u: Plain): Both<Float64Array> {
    const squares = plain(1, u.columns);
    this.kernels.columnSquares(squares, u, constantColumn(u.rows, Float64Array.of(1)));
    const whole = sumOf(squares.data) || 1;
    return { left: Operand.of(u).rowLengths(), right: squares.data.map((square) => Math.sqrt(square / whole)) };
  }

  private errorsOfTerms(sizes: Both<Float64Array>): Norms {
    return this.terms
      .map(({ left, right }) =>
        this.errorsOfPairs({ left: left.rowLengths(sizes.left), right: right.rowLengths(sizes.right) }),
      )
      .reduce((sum, errors) => sum.map((error, at) => Math.hypot(error, errors[at])));
  }

  /** The two norms of one rounding of a matrix whose entries are of the sizes `left[i] right[j]`. */
  private errorsOfPairs({ left, right }: Both<Float64Array>): Norms {
    const length = (sizes: Float64Array, weights?: Float64Array): number =>
      new Operand(1, sizes.length, sizes).rowLengths(weights)[0];
    const given = length(left, this.weights.left) * length(right, this.weights.right);
    return [Number.EPSILON * length(left) * length(right), Number.EPSILON * given];
  }
}

function lengthsOf({ left, right }: Pairs): Both<Float64Array> {
  return { left: Operand.of(left).rowLengths(), right: Operand.of(right).rowLengths() };
}
