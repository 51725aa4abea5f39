// The back substitution of Bartels and Stewart (1972), by halves, so that most of it is matrix products (Jonsson and
// Kågström, 2002).
import { ADD, type Kernels, type Matrix, TRANSPOSE_B } from "../kernels/kernels.js";
import { copyOf, type Plain, part } from "../linalg/plain.js";
import { TinySystem } from "../linalg/tiny-system.js";

const SMALLEST_SPLIT = 20;

/** Of `Y`, `S Y`, `Y Tᵀ` and `S Y Tᵀ`. Sylvester's equation has the middle two, and Stein's the outer two. */
export interface Weights {
  readonly neither: number;
  readonly left: number;
  readonly right: number;
  readonly both: number;
}

/** The order of the diagonal block of a Schur form that ends just before `end`. */
const blockBefore = ({ data, rows }: Plain, end: number): number =>
  end > 1 && data[(end - 1) * (rows + 1) - 1] !== 0 ? 2 : 1;

function middleOf(form: Plain, from: number, to: number): number {
  const middle = (from + to) >> 1;
  return blockBefore(form, middle + 1) === 2 ? middle + 1 : middle;
}

function largestIn({ data }: Plain): number {
  let largest = 0;
  for (let at = 0; at < data.length; at++) largest = Math.max(largest, Math.abs(data[at]));
  return largest;
}

/** An equation in two real Schur forms `S` and `T`. */
export class TriangularEquation {
  private readonly system = new TinySystem();
  private readonly scale: number;
  /** For the columns at hand: the sums over the later ones, and what `S` multiplies. Two entries a row. */
  private readonly later = new Float64Array(2 * SMALLEST_SPLIT);
  private readonly known = new Float64Array(2 * SMALLEST_SPLIT);

  constructor(
    private readonly s: Plain,
    private readonly t: Plain,
    private readonly weights: Weights,
    private readonly kernels: Kernels,
  ) {
    this.scale = this.sizeAt(largestIn(s), largestIn(t));
  }

  /** The least pivot so far, beside the largest entries of the operator. */
  get leastPivot(): number {
    return this.system.leastPivot / this.scale || 0;
  }

  /** Overwrites the right-hand side with the solution, in rows `top` up to `bottom` and columns `from` up to `to`. */
  solve(y: Plain, top = 0, bottom = y.rows, from = 0, to = y.columns): void {
    const { s, t, kernels } = this;
    const { left, right, both } = this.weights;
    /** `weight solved + both a b` */
    const mixed = (weight: number, solved: Matrix, a: Matrix, b: Matrix, flags: number): Matrix => {
      const sum = copyOf(solved, kernels, weight);
      kernels.multiply(sum, a, b, both, ADD | flags);
      return sum;
    };
    if (Math.max(bottom - top, to - from) <= SMALLEST_SPLIT) {
      for (let end = to; end > from; end -= blockBefore(t, end))
        this.solveColumns(y.data, top, bottom, end - blockBefore(t, end), end, to);
    } else if (bottom - top >= to - from) {
      const middle = middleOf(s, top, bottom);
      this.solve(y, middle, bottom, from, to);
      const solved = part(y, middle, bottom, from, to);
      const known = both ? mixed(left, solved, solved, part(t, from, to, from, to), TRANSPOSE_B) : solved;
      kernels.multiply(
        part(y, top, middle, from, to),
        part(s, top, middle, middle, bottom),
        known,
        both ? -1 : -left,
        ADD,
      );
      this.solve(y, top, middle, from, to);
    } else {
      const middle = middleOf(t, from, to);
      this.solve(y, top, bottom, middle, to);
      const solved = part(y, top, bottom, middle, to);
      const known = both ? mixed(right, solved, part(s, top, bottom, top, bottom), solved, 0) : solved;
      const coupling = part(t, from, middle, middle, to);
      kernels.multiply(part(y, top, bottom, from, middle), known, coupling, both ? -1 : -right, ADD | TRANSPOSE_B);
      this.solve(y, top, bottom, from, middle);
    }
  }

  private sizeAt(s: number, t: number): number {
    const { neither, left, right, both } = this.weights;
    return Math.abs(neither) + Math.abs(left * s) + Math.abs(right * t) + Math.abs(both * s * t);
  }

  /** The one or two columns from `first` up to `end`, where those up to `to` are solved. */
  private solveColumns(y: Float64Array, top: number, bottom: number, first: number, end: number, to: number): void {
    const { later, known, system } = this;
    const { left, right, both } = this.weights;
    const s = this.s.data;
    const t = this.t.data;
    const n = this.s.rows;
    const m = this.t.rows;
    const width = end - first;
    for (let row = top; row < bottom; row++) {
      for (let j = 0; j < width; j++) {
        let sum = 0;
        for (let at = end; at < to; at++) sum += y[row * m + at] * t[(first + j) * m + at];
        later[2 * (row - top) + j] = sum;
        known[2 * (row - top) + j] = both * sum;
      }
    }
    for (let below = bottom; below > top; ) {
      const height = blockBefore(this.s, below);
      below -= height;
      for (let i = 0; i < height; i++) {
        const row = below + i;
        for (let j = 0; j < width; j++) {
          let sum = y[row * m + first + j] - right * later[2 * (row - top) + j];
          for (let at = below; at < bottom; at++) sum -= s[row * n + at] * known[2 * (at - top) + j];
          system.vector[i * width + j] = sum;
        }
      }
      this.solveBlock(below, height, first, width);
      for (let i = 0; i < height; i++) {
        for (let j = 0; j < width; j++) {
          const value = system.vector[i * width + j];
          let turned = 0;
          for (let l = 0; l < width; l++) turned += system.vector[i * width + l] * t[(first + j) * m + first + l];
          y[(below + i) * m + first + j] = value;
          known[2 * (below + i - top) + j] += left * value + both * turned;
        }
      }
    }
  }

  /** Solves `system` with the operator of two diagonal blocks. */
  private solveBlock(top: number, height: number, first: number, width: number): void {
    const { s, t, system } = this;
    const { neither, left, right, both } = this.weights;
    for (let i = 0; i < height; i++) {
      for (let k = 0; k < height; k++) {
        const entry = s.data[(top + i) * s.rows + top + k];
        const alone = left * entry + (i === k ? neither : 0);
        const withT = both * entry + (i === k ? right : 0);
        for (let j = 0; j < width; j++) {
          for (let l = 0; l < width; l++)
            system.matrix[4 * (i * width + j) + k * width + l] =
              withT * t.data[(first + j) * t.rows + first + l] + (j === l ? alone : 0);
        }
      }
    }
    const size = this.sizeAt(s.data[top * (s.rows + 1)], t.data[first * (t.rows + 1)]);
    system.solve(height * width, Number.EPSILON * (size + Number.EPSILON * this.scale));
  }
}
