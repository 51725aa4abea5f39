// Brings the two matrices of one side to triangular form together.
import { type Kernels, TRANSPOSE_A, TRANSPOSE_B } from "../kernels/kernels.js";
import type { Loops } from "../kernels/preparation.js";
import { DenseLu } from "../linalg/dense-lu.js";
import { copyOf, normOf, type Plain, plain, productOf, scaleBothSides, transposeOf } from "../linalg/plain.js";
import { realSchur } from "../linalg/schur.js";

/** A matrix of the side is `M D Qᵀ (a I + b form) Q D⁻¹`. */
export type Coordinates = readonly [a: number, b: number];

/** The cosine and sine with which the two matrices, each of norm 1, may make up `M`. The last two avoid round ratios. */
const TURNS = [
  [1, 0],
  [0, 1],
  [Math.cos(0.7), Math.sin(0.7)],
  [Math.cos(2.2), Math.sin(2.2)],
] as const;
/** The backward error grows with `‖M⁻¹ N‖`. Past this, another `M` is tried. */
const SAFE_GROWTH = 1e3;
const MAX_BALANCING_SWEEPS = 200;

function isDiagonal({ data, rows }: Plain): boolean {
  for (let row = 0; row < rows; row++)
    for (let column = 0; column < rows; column++) if (row !== column && data[row * rows + column] !== 0) return false;
  return true;
}

/** Overwrites `a` with `D⁻¹ a D`, whose rows are about as long as its columns (Osborne, 1960), and returns `D`. */
function balance({ data: a, rows: size }: Plain): Float64Array {
  const scales = new Float64Array(size).fill(1);
  for (let sweep = 0, changed = true; changed && sweep < MAX_BALANCING_SWEEPS; sweep++) {
    changed = false;
    for (let node = 0; node < size; node++) {
      // The diagonal counts, which keeps a nearly triangular matrix from scales that would spoil the residual.
      let across = 0;
      let down = 0;
      for (let at = 0; at < size; at++) {
        across += a[node * size + at] ** 2;
        down += a[at * size + node] ** 2;
      }
      const scale = 2 ** Math.trunc(Math.log2(across / down) / 4 || 0);
      if (scale === 1 || !(scale > 0 && scale < Number.POSITIVE_INFINITY)) continue;
      for (let at = 0; at < size; at++) {
        a[node * size + at] /= scale;
        a[at * size + node] *= scale;
      }
      scales[node] *= scale;
      changed = true;
    }
  }
  return scales;
}

interface Divisor {
  readonly singular: boolean;
  /** The diagonal of `M⁻¹`, where that is all of it. */
  readonly diagonal?: Float64Array;
  /** `M⁻¹ x` */
  solve(x: Plain): Plain;
}

function divisorOf(m: Plain, kernels: Kernels): Divisor {
  if (!isDiagonal(m)) return new DenseLu(m, kernels);
  const inverses = new Float64Array(m.rows).map((_, at) => 1 / m.data[at * (m.rows + 1)]);
  const singular = !inverses.every(Number.isFinite);
  const finite = inverses.map((inverse) => (Number.isFinite(inverse) ? inverse : 1 / Number.EPSILON));
  return { singular, diagonal: finite, solve: (x) => scaleBothSides(copyOf(x, kernels), finite) };
}

interface Choice {
  readonly divisor: Divisor;
  readonly quotient: Plain;
  readonly growth: number;
  readonly coordinates: readonly Coordinates[];
}

/** A singular mass matrix is no obstacle: if no `M` is well conditioned, neither is the equation. */
function chooseDivisor(matrices: readonly Plain[], kernels: Kernels): Choice {
  const size = matrices[0].rows;
  const norms = matrices.map((matrix) => normOf(matrix, kernels));
  const sum = (first: number, second: number): Plain => {
    const out = copyOf(matrices[0], kernels, first / (norms[0] || 1));
    kernels.axpby(out, second / (norms[1] || 1), matrices[1], 1);
    return out;
  };
  let best: Choice | undefined;
  for (const [c, s] of isDiagonal(matrices[1]) ? [TURNS[1], ...TURNS.toSpliced(1, 1)] : TURNS) {
    const divisor = divisorOf(sum(c, s), kernels);
    if (divisor.singular && best) continue;
    const quotient = divisor.solve(sum(-s, c));
    const growth = divisor.singular ? Number.POSITIVE_INFINITY : normOf(quotient, kernels) / Math.sqrt(size);
    const coordinates: Coordinates[] = [
      [c * norms[0], -s * norms[0]],
      [s * norms[1], c * norms[1]],
    ];
    if (!best || growth < best.growth || Number.isNaN(best.growth)) best = { divisor, quotient, growth, coordinates };
    if (growth <= SAFE_GROWTH) break;
  }
  return best as Choice;
}

/** The Schur form of `M⁻¹ N`, balanced, where `M` and `N` are two sums of the side's matrices. */
export class SchurSide {
  readonly form: Plain;
  readonly coordinates: readonly Coordinates[];
  /** Whether every sum of the matrices that was tried is singular. */
  readonly singular: boolean;
  private readonly divisor: Divisor;
  private readonly scales: Float64Array;
  private readonly vectors: Plain;
  private readonly kernels: Kernels;

  constructor(matrices: readonly Plain[], loops: Loops) {
    const { divisor, quotient, coordinates } = chooseDivisor(matrices, loops.kernels);
    const size = quotient.rows;
    const overflows = !Number.isFinite(normOf(quotient, loops.kernels));
    if (overflows) quotient.data.fill(0);
    this.scales = balance(quotient);
    const { form, vectors } = realSchur(quotient.data, size, loops);
    [this.form, this.vectors] = [plain(size, size, form), plain(size, size, vectors)];
    [this.divisor, this.coordinates, this.kernels] = [divisor, coordinates, loops.kernels];
    this.singular = divisor.singular || overflows;
  }

  /** Applies `Q D⁻¹ M⁻¹` of this side from the left, and that of `right` from the right. */
  reduce(x: Plain, right: SchurSide): Plain {
    const { kernels } = this;
    let divided = this.divisor.diagonal ? copyOf(x, kernels) : this.divisor.solve(x);
    if (!right.divisor.diagonal) divided = transposeOf(right.divisor.solve(transposeOf(divided, kernels)), kernels);
    const [rows, columns] = [this, right].map(({ scales, divisor }) =>
      scales.map((scale, at) => (divisor.diagonal?.[at] ?? 1) / scale),
    );
    const half = productOf(this.vectors, scaleBothSides(divided, rows, columns), kernels);
    kernels.multiply(divided, half, right.vectors, 1, TRANSPOSE_B);
    return divided;
  }

  /** The same with `D Qᵀ`, in place. */
  expand(y: Plain, right: SchurSide): Plain {
    const { kernels } = this;
    kernels.multiply(y, productOf(this.vectors, y, kernels, TRANSPOSE_A), right.vectors, 1, 0);
    return scaleBothSides(y, this.scales, right.scales);
  }
}
