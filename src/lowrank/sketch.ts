import type { Block } from "../blocks/block.js";
import { inner } from "../blocks/products.js";
import type { Equation } from "../operator/equation.js";
import { addPairsTimes, residualTimes } from "../operator/residual.js";
import { opposite, type SideName } from "../operator/side.js";
import type { Pairs } from "./pairs.js";

/** Norms relative to the right-hand side. */
export interface Measurement {
  readonly residual: number;
  /** The true residual is below this, except with a probability of about `exp(-CONFIDENCE)`. */
  readonly bound: number;
  /** The residual that rounding the factors to double precision may cause. */
  readonly floor: number;
}

const CONFIDENCE = 14;
const PROBES_TO_CERTIFY = 64;
const MAX_PROBES = 256;
/** Even that many probes seldom certify a residual above this share of `tol`. */
const WITHIN_MARGIN = 0.97;
/** Up to this many unknowns, the whole residual is as cheap as a sketch. */
const EXACT_UNKNOWNS = 2 ** 17;

/** The fraction of its mean that a chi-squared variable falls below with probability `exp(-CONFIDENCE)` at most. */
export function lowerFraction(degrees: number): number {
  let [low, high] = [0, 1];
  for (let halving = 0; halving < 50; halving++) {
    const middle = (low + high) / 2;
    if ((degrees / 2) * (middle - 1 - Math.log(middle)) > CONFIDENCE) low = middle;
    else high = middle;
  }
  return low;
}

/**
 * The residual times fresh random probes, or, on a small problem, times the identity. The mean squared length of
 * the images estimates `‖R‖_F²`, and their angles tell how many directions share it, which sets the margin.
 */
export class Sketch implements Disposable {
  readonly exact: boolean;
  private readonly side: SideName;
  private probes: Block;
  private image: Block;

  private constructor(
    private readonly pairs: Pairs<Equation>,
    readonly sizes: Float64Array,
    exactIfCheap: boolean,
  ) {
    const { space, left, right } = pairs.equation;
    this.exact = exactIfCheap && (pairs.fullRank <= PROBES_TO_CERTIFY || left.size * right.size <= EXACT_UNKNOWNS);
    this.side = this.exact && left.size < right.size ? "right" : "left";
    this.probes = space.block(pairs.equation[opposite(this.side)].size, this.exact ? pairs.fullRank : 0);
    if (this.exact) this.probes.setIdentity();
    this.image = this.exact ? this.imageOf(this.probes) : space.block(left.size, 0);
  }

  static async of(pairs: Pairs<Equation>): Promise<Sketch> {
    return new Sketch(pairs, await pairs.sizes(), true);
  }

  /**
   * Measures with `probes` probes, and with enough to certify it if the residual may be below `tol`. A caller that
   * measures again `soon` loses little by a miss, and is spared attempts that would most likely fail.
   */
  async measure(probes: number, tol: number, soon = false): Promise<Measurement> {
    this.widen(probes);
    const first = await this.measureImage(this.image);
    if (this.exact || first.residual > (soon ? WITHIN_MARGIN : 1.05) * tol || first.bound <= 0.5 * tol) return first;
    let measurement = await this.certify();
    // More probes narrow the margin for less than more pairs would cost.
    while (
      measurement.residual < WITHIN_MARGIN * tol &&
      measurement.bound > tol &&
      this.probes.columns < Math.min(MAX_PROBES, this.pairs.rank)
    ) {
      this.widen(this.probes.columns + PROBES_TO_CERTIFY);
      measurement = await this.measureImage(this.image);
    }
    return measurement;
  }

  certify(): Promise<Measurement> {
    this.widen(PROBES_TO_CERTIFY);
    return this.measureImage(this.image);
  }

  /** `count` random combinations of the residual's columns. */
  randomColumns(count: number): Block {
    if (this.exact) {
      using random = new Sketch(this.pairs, this.sizes, false);
      random.widen(count);
      return random.image.move();
    }
    this.widen(count);
    return this.image.columnRange(0, count);
  }

  /** Drops the pairs from `rank` on if the rest still meet `tol`, and then returns their measurement. */
  async tryRank(rank: number, tol: number): Promise<Measurement | undefined> {
    const { pairs } = this;
    using out = this.image.copy();
    const precision = !this.exact && rank >= pairs.doublePairs ? "single" : "double";
    using dropped = pairs.range(rank, pairs.rank, precision);
    addPairsTimes(pairs.equation, this.side, out, 1, dropped.asParts(), this.probes);
    const measurement = await this.measureImage(out);
    if (!(measurement.bound <= tol)) return undefined;
    this.image[Symbol.dispose]();
    this.image = out.move();
    pairs.truncate(rank);
    return measurement;
  }

  [Symbol.dispose](): void {
    this.probes[Symbol.dispose]();
    this.image[Symbol.dispose]();
  }

  private imageOf(probes: Block): Block {
    const { pairs } = this;
    return residualTimes(
      pairs.equation,
      this.side,
      this.exact ? pairs.range(0, pairs.rank).asParts() : pairs.parts(),
      probes,
    );
  }

  private widen(count: number): void {
    const known = this.probes.columns;
    if (this.exact || count <= known) return;
    const { space } = this.pairs.equation;
    using probes = space.block(this.probes.rows, count);
    using image = space.block(this.image.rows, count);
    probes.columnRange(0, known).assign(this.probes);
    image.columnRange(0, known).assign(this.image);
    space.fillRandom(probes.columnRange(known));
    using added = this.imageOf(probes.columnRange(known));
    image.columnRange(known).assign(added);
    this[Symbol.dispose]();
    [this.probes, this.image] = [probes.move(), image.move()];
  }

  private async measureImage(image: Block): Promise<Measurement> {
    const { rhs } = this.pairs.equation;
    const { squares, fraction } = this.exact
      ? { squares: await image.dot(image).read(), fraction: 1 }
      : await this.estimate(image);
    const residual = Math.sqrt(squares) / rhs.norm;
    const floor = (Number.EPSILON * Math.hypot(rhs.cancelled, ...this.sizes)) / rhs.norm;
    return { residual, bound: residual / Math.sqrt(fraction) + floor / 2, floor };
  }

  private async estimate(image: Block): Promise<{ squares: number; fraction: number }> {
    const count = image.columns;
    using block = inner(image, image);
    const gram = await block.read();
    let [trace, crossSquares] = [0, 0];
    for (let row = 0; row < count; row++) trace += gram[row * (count + 1)];
    for (let row = 0; row < count; row++) {
      for (let column = row + 1; column < count; column++) crossSquares += (gram[row * count + column] / trace) ** 2;
    }
    // This estimates `‖R^T R‖_F² / ‖R‖_F⁴`, which is 1 over the number of directions, and is doubled for safety.
    const concentration = Math.min(1, (2 * (2 * crossSquares * count)) / (count - 1) || 1);
    return {
      squares: trace / count,
      fraction: lowerFraction(count < PROBES_TO_CERTIFY ? count : count / concentration),
    };
  }
}
