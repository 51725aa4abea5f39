import { type Block, Blocks } from "../blocks/block.js";
import { joinColumns } from "../blocks/columns.js";
import { inner } from "../blocks/products.js";
import type { Equation } from "../operator/equation.js";
import { type GivenUnits, weighRows } from "../operator/given-units.js";
import { addPairsTimes, residualTimes } from "../operator/residual.js";
import { opposite, type SideName } from "../operator/side.js";
import { estimateSquares, PROBES_TO_CERTIFY } from "./confidence.js";
import type { Pairs } from "./pairs.js";
import { pairSizes } from "./rounding.js";

/** Norms relative to the right-hand side. */
export interface Norms {
  readonly residual: number;
  /** The true residual is below this, but for the chance that `confidence.ts` allows. */
  readonly bound: number;
  /** The residual that rounding the factors to double precision may cause. */
  readonly floor: number;
}

/** Its own norms are what a method must bring down to `tol`: the worse of the equilibrated and the given equation's. */
export interface Measurement extends Norms {
  /** Those of the equation as given, which the result reports. */
  readonly given: Norms;
}

const MAX_PROBES = 256;
/** Even that many probes seldom certify a residual above this share of `tol`. */
const WITHIN_MARGIN = 0.97;
/** Up to this many unknowns, the whole residual is as cheap as a sketch. */
const EXACT_UNKNOWNS = 2 ** 17;
/** The errors of a rotation are covered by the floor's share of the bound, and unseen in the residual, below this. */
const NEGLIGIBLE_FLOOR = 0.01;

/** Where rounding keeps the given equation from `tol`, its floor is the aim instead. */
function worseOf(balanced: Norms, given: Norms, tol: number): Measurement {
  const discount = given.floor > tol ? tol / given.floor : 1;
  const worse = (name: keyof Norms): number => Math.max(balanced[name], discount * given[name]);
  return { residual: worse("residual"), bound: worse("bound"), floor: worse("floor"), given };
}

/**
 * The residual times fresh random probes, or, on a small problem, times the identity. The mean squared length of
 * the images estimates `‖R‖_F²`, and their angles tell how many directions share it, which sets the margin.
 */
export class Sketch implements Disposable {
  readonly exact: boolean;
  /** Those of `pairSizes`. */
  sizes: Float64Array = new Float64Array(0);
  private givenSizes: Float64Array = this.sizes;
  private readonly side: SideName;
  /** The probes; and, if their side is rescaled, the same in the caller's units. */
  private probes = new Blocks([]);
  private images = new Blocks([]);
  /** The last rank that missed `tol`. The next one to be tried is often nearer to it than to the present rank. */
  private rejected: { readonly rank: number; readonly images: Blocks } | undefined;

  private constructor(private readonly pairs: Pairs<Equation>) {
    const { left, right } = pairs.equation;
    this.exact = pairs.fullRank <= PROBES_TO_CERTIFY || left.size * right.size <= EXACT_UNKNOWNS;
    this.side = this.exact && left.size < right.size ? "right" : "left";
  }

  static async of(pairs: Pairs<Equation>): Promise<Sketch> {
    const sketch = new Sketch(pairs);
    await sketch.measureSizes();
    if (sketch.exact) sketch.append(pairs.equation.space.block(pairs.fullRank, pairs.fullRank).setIdentity());
    return sketch;
  }

  /**
   * Measures with `probes` probes, and with enough to certify it if the residual may be below `tol`. A caller that
   * measures again `soon` loses little by a miss, and is spared attempts that would most likely fail.
   */
  async measure(probes: number, tol: number, soon = false): Promise<Measurement> {
    this.widen(probes);
    const first = await this.measureImages(this.images, tol);
    if (this.exact || first.residual > (soon ? WITHIN_MARGIN : 1.05) * tol || first.bound <= 0.5 * tol) return first;
    let measurement = await this.certify(tol, first);
    // More probes narrow the margin for less than more pairs would cost.
    while (
      measurement.residual < WITHIN_MARGIN * tol &&
      measurement.bound > tol &&
      this.count < Math.min(MAX_PROBES, this.pairs.rank)
    ) {
      this.widen(this.count + PROBES_TO_CERTIFY);
      measurement = await this.measureImages(this.images, tol);
    }
    return measurement;
  }

  /** `earlier` is a measurement of the present pairs by this sketch, which stands if it had that many probes. */
  async certify(tol: number, earlier: Measurement, probes: number = PROBES_TO_CERTIFY): Promise<Measurement> {
    if (this.exact || this.count >= probes) return earlier;
    this.widen(probes);
    return this.measureImages(this.images, tol);
  }

  /**
   * To be called when the pairs have been rotated since `earlier` was measured. That leaves `U` the same but for
   * rounding errors, which badly scaled rows can magnify past the residual itself.
   */
  async refresh(earlier: Measurement, tol: number): Promise<Measurement> {
    this.forgetRejected();
    await this.measureSizes();
    const { given } = this.pairs.equation;
    const matters = (floor: number, { residual }: Norms): boolean => !(floor <= NEGLIGIBLE_FLOOR * residual);
    if (!matters(this.floorIn(undefined), earlier) && !matters(this.floorIn(given), earlier.given)) return earlier;
    this.images[Symbol.dispose]();
    this.images = new Blocks(this.probes.list.map((probes) => this.imageOf(probes)));
    return this.measureImages(this.images, tol);
  }

  /** `count` random combinations of the residual's columns. */
  randomColumns(count: number): Block {
    const { pairs } = this;
    const { space, right } = pairs.equation;
    if (this.exact) {
      using probes = space.fillRandom(space.block(right.size, count));
      return residualTimes(pairs.equation, "left", pairs.parts(), probes);
    }
    this.widen(count);
    return this.images.list[0].columnRange(0, count);
  }

  /** Measures the first `rank` pairs, and drops the others if these meet `tol`. */
  async tryRank(rank: number, tol: number): Promise<Measurement> {
    const { pairs } = this;
    const { rejected } = this;
    const base =
      rejected && rank >= rejected.rank && rank - rejected.rank < pairs.rank - rank
        ? rejected
        : { rank: pairs.rank, images: this.images };
    const images = new Blocks(base.images.list.map((image) => image.copy()));
    const [from, to] = [Math.min(rank, base.rank), Math.max(rank, base.rank)];
    using between = pairs.range(from, to, !this.exact && from >= pairs.doublePairs ? "single" : "double");
    for (const [at, image] of images.list.entries())
      addPairsTimes(
        pairs.equation,
        this.side,
        image,
        Math.sign(base.rank - rank),
        between.asParts(),
        this.probes.list[at],
      );
    const measurement = await this.measureImages(images, tol);
    if (measurement.bound <= tol) {
      this.images[Symbol.dispose]();
      this.images = images;
      pairs.truncate(rank);
    } else {
      this.forgetRejected();
      this.rejected = { rank, images };
    }
    return measurement;
  }

  [Symbol.dispose](): void {
    this.probes[Symbol.dispose]();
    this.images[Symbol.dispose]();
    this.forgetRejected();
  }

  private forgetRejected(): void {
    this.rejected?.images[Symbol.dispose]();
    this.rejected = undefined;
  }

  private get count(): number {
    return this.probes.list[0]?.columns ?? 0;
  }

  private async measureSizes(): Promise<void> {
    const { pairs } = this;
    const { given } = pairs.equation;
    this.sizes = await pairs.sizes();
    if (given && pairs.rank > 0)
      this.givenSizes = await pairSizes(pairs.equation, pairs.range(0, pairs.rank), given.rowWeights);
  }

  private imageOf(probes: Block): Block {
    const { pairs } = this;
    const parts = this.exact ? pairs.range(0, pairs.rank).asParts() : pairs.parts();
    return residualTimes(pairs.equation, this.side, parts, probes);
  }

  private widen(count: number): void {
    const { space, right } = this.pairs.equation;
    if (!this.exact && count > this.count) this.append(space.fillRandom(space.block(right.size, count - this.count)));
  }

  /** Takes over `added`. */
  private append(added: Block): void {
    const weights = this.pairs.equation.given?.weights[opposite(this.side)];
    using probes = new Blocks(weights ? [added, weighRows(added, weights)] : [added]);
    using images = new Blocks(probes.list.map((block) => this.imageOf(block)));
    const joined = ({ list }: Blocks, more: Blocks): Blocks =>
      new Blocks(more.list.map((block, at) => (list[at] ? joinColumns([list[at], block]) : block.move())));
    const wider = [joined(this.probes, probes), joined(this.images, images)];
    this[Symbol.dispose]();
    [this.probes, this.images] = wider;
  }

  private floorIn(units: GivenUnits | undefined): number {
    const { norm, cancelled } = units ?? this.pairs.equation.rhs;
    return (Number.EPSILON * Math.hypot(cancelled, ...(units ? this.givenSizes : this.sizes))) / norm;
  }

  private async measureImages({ list }: Blocks, tol: number): Promise<Measurement> {
    const { given } = this.pairs.equation;
    const balanced = await this.normsOf(list[0], undefined);
    if (!given) return { ...balanced, given: balanced };
    using weighted = weighRows(list[list.length - 1], given.weights[this.side]);
    return worseOf(balanced, await this.normsOf(weighted, given), tol);
  }

  private async normsOf(image: Block, units: GivenUnits | undefined): Promise<Norms> {
    const { squares, margin } = this.exact
      ? { squares: await image.dot(image).read(), margin: 1 }
      : await this.estimate(image);
    const residual = Math.sqrt(squares) / (units ?? this.pairs.equation.rhs).norm;
    const floor = this.floorIn(units);
    return { residual, bound: residual * Math.sqrt(margin) + floor / 2, floor };
  }

  private async estimate(image: Block): Promise<{ squares: number; margin: number }> {
    using gram = inner(image, image);
    return estimateSquares(await gram.read(), image.columns, this.pairs.chances.next());
  }
}
