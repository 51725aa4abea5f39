// An operator of two terms, written as `sign (A X M^T + E X B^T)`, with the pencils `(A, E)` and `(B, M)`.
import { type Block, Blocks } from "../blocks/block.js";
import { inner } from "../blocks/products.js";
import type { MatrixFamily } from "../sparse/matrix-family.js";
import type { SparseInverse } from "../sparse/sparse-inverse.js";
import type { FactorCost } from "../sparse/triangular-factors.js";
import type { Equation } from "./equation.js";
import type { SideName } from "./side.js";

export interface Complex {
  readonly real: number;
  readonly imaginary: number;
}

/** Two matrices count as multiples of each other if their images of a vector differ by this share at most. */
const PROPORTIONAL = 16 * Number.EPSILON;

/** Two weighted sums `A` and `E` of one side's matrices. */
export class SidePencil {
  constructor(
    private readonly family: MatrixFamily,
    private readonly weights: Readonly<Record<"A" | "E", readonly number[]>>,
    /** Then its eigenvalues are taken to be real. */
    readonly symmetric: boolean,
  ) {}

  /** `out += alpha A x`, or the same with `E`. */
  addProduct(out: Block, alpha: number, matrix: "A" | "E", x: Block): Block {
    for (const [member, weight] of this.weights[matrix].entries())
      if (weight !== 0) this.family.addProduct(out, alpha * weight, member, x);
    return out;
  }

  /** A new block `[first, A x, E x]`. */
  images(x: Block, first: Block = x.columnRange(0, 0)): Block {
    const out = x.like(x.rows, first.columns + 2 * x.columns).clear();
    out.columnRange(0, first.columns).assign(first);
    this.addProduct(out.columnRange(first.columns, first.columns + x.columns), 1, "A", x);
    this.addProduct(out.columnRange(first.columns + x.columns), 1, "E", x);
    return out;
  }

  /** The inverse of `A + shift E` for each shift, unless it is singular. */
  invert(shifts: readonly Complex[]): Promise<(SparseInverse | undefined)[]> {
    const { A, E } = this.weights;
    const sums = shifts.map(({ real, imaginary }) => ({
      weights: A.map((weight, at) => weight + real * E[at]),
      imaginaryWeights: imaginary === 0 ? undefined : E.map((weight) => imaginary * weight),
    }));
    return this.family.invert(sums, false);
  }

  /** Of one real shift. */
  cost(): Promise<FactorCost> {
    return this.family.cost();
  }

  /** `(-A, E)`, whose eigenvalues are the negatives. */
  negated(): SidePencil {
    const { A, E } = this.weights;
    return new SidePencil(this.family, { A: A.map((weight) => -weight), E }, this.symmetric);
  }
}

/** In a Lyapunov or Stein equation, `left` and `right` are one object. */
export interface TwoTermForm extends Record<SideName, SidePencil> {
  readonly sign: number;
}

type Families = Record<SideName, MatrixFamily>;

/** `ratios[i][j]` is the number that makes `G_i` of `K_j`, if there is one, and else 0. */
async function proportions({ space, left }: Equation, families: Families): Promise<number[][]> {
  using probe = space.fillRandom(space.block(left.size, 1));
  using images = new Blocks([0, 1, 2, 3].map(() => probe.like().clear()));
  for (const [at, image] of images.list.entries())
    families[at < 2 ? "left" : "right"].addProduct(image, 1, at % 2, probe);
  const dot = async (x: Block, y: Block): Promise<number> => {
    using product = inner(x, y);
    return (await product.read())[0];
  };
  const ratioOf = async (g: Block, k: Block): Promise<number> => {
    const squares = await dot(k, k);
    using rest = g.copy();
    let ratio = 0;
    // The second pass removes the rounding errors of the first one's long sums.
    for (let pass = 0; pass < 2; pass++) {
      ratio += (await dot(rest, k)) / squares;
      rest.assign(g).addScaled(-ratio || 0, k);
    }
    return (await dot(rest, rest)) <= (PROPORTIONAL * ratio) ** 2 * squares ? ratio : 0;
  };
  const [k0, k1, g0, g1] = images.list;
  return [
    [await ratioOf(g0, k0), await ratioOf(g0, k1)],
    [await ratioOf(g1, k0), await ratioOf(g1, k1)],
  ];
}

/** Takes the matrices of two terms at once, and finds their form when asked. */
export function twoTermsOf(equation: Equation, terms: readonly [number, number]): () => Promise<TwoTermForm> {
  const families = { left: equation.family("left", terms), right: equation.family("right", terms) };
  const pencil = (side: SideName, A: number[], E: number[]): SidePencil =>
    new SidePencil(families[side], { A, E }, equation.symmetric);
  const mirrored = (A: number[], E: number[], sign: number): TwoTermForm => {
    const left = pencil("left", A, E);
    return { left, right: left, sign };
  };
  return async () => {
    if (equation.left.size === equation.right.size) {
      const [[c00, c01], [c10, c11]] = await proportions(equation, families);
      if (c01 !== 0 && Math.abs(c01 - c10) <= PROPORTIONAL * Math.abs(c01))
        return mirrored([1, 0], [0, Math.abs(c01)], Math.sign(c01));
      // Twice `P X P^T - Q X Q^T` is the Lyapunov operator of `P - Q` and `P + Q`.
      const [p, q] = [c00, c11].map((ratio) => Math.sqrt(Math.abs(ratio) / 2));
      if (c00 * c11 < 0) return mirrored([p, -q], [p, q], Math.sign(c00));
    }
    return { left: pencil("left", [1, 0], [0, 1]), right: pencil("right", [0, 1], [1, 0]), sign: 1 };
  };
}
