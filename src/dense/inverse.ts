// Direct solves: of the whole operator where it has two terms or few unknowns, and else of two terms near it.
import { TRANSPOSE_B } from "../kernels/kernels.js";
import type { Loops } from "../kernels/preparation.js";
import { subtractMultiple } from "../linalg/dense-arrays.js";
import { DenseLu } from "../linalg/dense-lu.js";
import { normOf, type Plain, plain, productOf, scaleBothSides } from "../linalg/plain.js";
import { symmetricEigen } from "../linalg/symmetric-eigen.js";
import { showsBothSigns, twoTermsAreIndefinite } from "./definiteness.js";
import type { Both, DenseEquation } from "./equation.js";
import type { Operand } from "./operand.js";
import { type Coordinates, SchurSide } from "./schur-side.js";
import { TriangularEquation } from "./triangular.js";

export interface Inverse {
  /** Whether it inverts the equation's own operator. */
  readonly isExact: boolean;
  solve(r: Plain): Plain;
  /** After a solve: the least pivot beside the largest entries, which is 0 where the operator is surely singular. */
  leastPivot(): number;
  /** For a symmetric operator: whether it proves to be indefinite. */
  isIndefinite(): boolean;
}

/** With more than two terms and up to this many unknowns, the Kronecker matrix is factored. */
export const MAX_KRONECKER_UNKNOWNS = 600;
/** The same, once the nearest two terms have failed. */
export const MAX_KRONECKER_UNKNOWNS_AT_NEED = 1500;
const PROPORTIONAL = 4 * Number.EPSILON;
/** Gram matrices resolve no smaller share of the operator's squared norm than this. */
const UNRESOLVED = 1e-14;

function sumOf(operands: readonly Operand[], weights: ArrayLike<number>): Plain {
  const sum = plain(operands[0].rows, operands[0].rows);
  for (const [at, operand] of operands.entries()) if (weights[at]) operand.addTo(sum, weights[at]);
  return sum;
}

/** The number by which `a` is multiplied to give `b`, entry by entry, if there is one. */
function ratioOf({ data: a }: Plain, { data: b }: Plain): number | undefined {
  if (a.length !== b.length) return undefined;
  const first = a.findIndex((entry) => entry !== 0);
  const ratio = first < 0 ? 0 : b[first] / a[first];
  for (let at = 0; at < a.length; at++)
    if (!(Math.abs(b[at] - ratio * a[at]) <= PROPORTIONAL * Math.abs(b[at]))) return undefined;
  return ratio;
}

/** Where the right matrices are multiples of the left ones, in any order, one Schur form serves both sides. */
function mirroredCoordinates({ left, right }: Both<Plain[]>, side: SchurSide): Coordinates[] | undefined {
  const found = right.flatMap((matrix): Coordinates[] => {
    for (const [at, [a, b]] of side.coordinates.entries()) {
      const ratio = ratioOf(left[at], matrix);
      if (ratio !== undefined) return [[ratio * a, ratio * b]];
    }
    return [];
  });
  return found.length === right.length ? found : undefined;
}

function twoTermInverse(matrices: Both<Plain[]>, loops: Loops): Inverse {
  const { kernels } = loops;
  const left = new SchurSide(matrices.left, loops);
  const mirrored = mirroredCoordinates(matrices, left);
  const right = mirrored ? left : new SchurSide(matrices.right, loops);
  const coordinates = mirrored ?? right.coordinates;
  const weight = (i: number, j: number): number =>
    left.coordinates[0][i] * coordinates[0][j] + left.coordinates[1][i] * coordinates[1][j];
  const weights = { neither: weight(0, 0), left: weight(1, 0), right: weight(0, 1), both: weight(1, 1) };
  const forms = new TriangularEquation(left.form, right.form, weights, kernels);
  return {
    isExact: true,
    solve(r) {
      const y = left.reduce(r, right);
      forms.solve(y);
      return left.expand(y, right);
    },
    leastPivot: () => (left.singular || right.singular ? 0 : forms.leastPivot),
    isIndefinite: () =>
      twoTermsAreIndefinite(
        {
          left: { matrices: matrices.left, coordinates: left.coordinates, form: left.form },
          right: { matrices: matrices.right, coordinates, form: right.form },
        },
        loops,
      ),
  };
}

function gramOf(operands: readonly Operand[]): Plain {
  const count = operands.length;
  const [gram, full] = [plain(count, count), plain(operands[0].rows, operands[0].rows)];
  for (const [row, operand] of operands.entries()) {
    operand.addTo(full, 1);
    for (let column = row; column < count; column++)
      gram.data[row * count + column] = gram.data[column * count + row] = operands[column].dot(full);
    operand.addTo(full, -1);
  }
  return gram;
}

/** The two Kronecker products nearest to the operator in the Frobenius norm (Van Loan and Pitsianis, 1993). */
function nearestTwoTerms({ left, right }: Both<Operand[]>, loops: Loops): Both<Plain[]> {
  const { kernels } = loops;
  const count = left.length;
  const rightGram = gramOf(right);
  const leftEigen = symmetricEigen(gramOf(left).data, count, loops);
  const roots = leftEigen.values.map((value) => Math.sqrt(Math.max(0, value)));
  const root = scaleBothSides(plain(count, count, leftEigen.vectors), roots);
  const core = productOf(productOf(root, rightGram, kernels), root, kernels, TRANSPOSE_B);
  const { values, vectors } = symmetricEigen(core.data, count, loops);
  const rightWeights = productOf(plain(2, count, vectors), root, kernels);
  const inverses = values.slice(0, 2).map((value) => (value > UNRESOLVED * values[0] ? 1 / value : 0));
  const leftWeights = scaleBothSides(productOf(rightWeights, rightGram, kernels), inverses);
  const sums = (operands: Operand[], { data }: Plain): Plain[] =>
    [0, count].map((start) => sumOf(operands, data.subarray(start)));
  return { left: sums(left, leftWeights), right: sums(right, rightWeights) };
}

export function kroneckerInverse(equation: DenseEquation): Inverse {
  const { terms, rows, columns, kernels } = equation;
  const size = rows * columns;
  const whole = plain(size, size);
  for (const term of terms) {
    const [left, right] = [sumOf([term.left], [1]).data, sumOf([term.right], [1]).data];
    for (const [at, entry] of left.entries()) {
      const corner = (Math.floor(at / rows) * size + (at % rows)) * columns;
      for (let row = 0; row < columns && entry !== 0; row++)
        subtractMultiple(whole.data, corner + row * size, -entry, right, row * columns, columns);
    }
  }
  const norm = normOf(whole, kernels);
  const lu = new DenseLu(whole, kernels);
  const least = Math.min(...Array.from({ length: size }, (_, at) => Math.abs(whole.data[at * (size + 1)])));
  const solve = (r: Plain): Plain => plain(rows, columns, lu.solve(plain(size, 1, r.data)).data);
  return {
    isExact: true,
    solve,
    isIndefinite: () => showsBothSigns(equation, solve),
    leastPivot: () => (lu.singular ? 0 : least / norm),
  };
}

export function invert(equation: DenseEquation, loops: Loops): Inverse {
  const { terms, rows, columns } = equation;
  const operands = { left: terms.map(({ left }) => left), right: terms.map(({ right }) => right) };
  if (terms.length <= 2) {
    const apart = (side: Operand[]): Plain[] => [sumOf(side, [1, 0]), sumOf(side, [0, 1])];
    return twoTermInverse({ left: apart(operands.left), right: apart(operands.right) }, loops);
  }
  if (rows * columns <= MAX_KRONECKER_UNKNOWNS) return kroneckerInverse(equation);
  const near = twoTermInverse(nearestTwoTerms(operands, loops), loops);
  return { ...near, isExact: false, isIndefinite: () => showsBothSigns(equation, (_, q) => near.solve(q)) };
}
