import type { Block, Precision } from "../parallel/block.js";
import type { ScaledEquation } from "./equation.js";
import { Factors } from "./factors.js";
import { columnSquares, combine, inner, inPrecision, upTo } from "./operations.js";
import { SIDES, type SideName } from "./side.js";

const SINGLE_ROUNDOFF = 2 ** -24;
/** Fewer small pairs than this do not repay their conversion to single precision. */
const LEAST_SINGLE_PAIRS = 4;

/** The pairs `(v_j, w_j)` that make up the current approximation. */
export class Pairs<Kind extends ScaledEquation = ScaledEquation> {
  /** The error in the residual that single precision may cause, given the size of all pairs together. */
  allowedNoise: (totalSize: number) => number = () => 0;
  /** Is shown pairs just before they are changed. */
  observer: ((columns: readonly number[], values: Factors) => void) | undefined;
  private count = 0;
  private storage: Factors;
  /** The storage that `keep` last lent out, and how many of its pairs. */
  private kept: { readonly storage: Factors; readonly rank: number } | undefined;
  /** How many pairs were last found to need double precision, if that left any for single. */
  private knownHead: number | undefined;

  constructor(readonly equation: Kind) {
    const { stream, left, right } = equation;
    this.storage = new Factors(stream.block(left.size, 0), stream.block(right.size, 0));
  }

  get rank(): number {
    return this.count;
  }

  /** No matrix of this size has a higher rank. */
  get fullRank(): number {
    return Math.min(this.equation.left.size, this.equation.right.size);
  }

  factor(side: SideName): Block {
    return this.storage[side].columnRange(0, this.count);
  }

  /** Pairs `from` to `to`: a view in double precision, a copy in single. */
  range(from: number, to: number, precision: Precision = "double"): Factors {
    return this.storage.range(from, to).map((block) => inPrecision(this.equation.stream, block, precision));
  }

  all(): number[] {
    return upTo(this.count);
  }

  /** The current pairs, which stay as they are until the next call. They are copied only if a change needs it. */
  keep(): Factors {
    if (this.kept?.storage !== this.storage) this.kept?.storage[Symbol.dispose]();
    this.kept = { storage: this.storage, rank: this.count };
    return this.range(0, this.count);
  }

  /** To be called before pairs from `first` on are written. Leaves room for `rank` pairs. */
  prepareToChange(first = 0, rank: number = this.count): void {
    const { stream } = this.equation;
    if (rank <= this.storage.rank && !(this.kept?.storage === this.storage && first < this.kept.rank)) return;
    // Methods that add one pair at a time get room to grow into.
    const roomy = Math.min(this.fullRank, 32 * Math.ceil((1.1 * rank) / 32));
    const capacity = rank > this.count + 1 ? rank : Math.max(rank, roomy);
    const storage = this.storage.map((block) => stream.block(block.rows, capacity));
    for (const side of SIDES) combine(stream, storage[side].columnRange(0, this.count), 1, this.factor(side), 0);
    this.adopt(storage);
  }

  /** Appends `count` pairs, which hold anything until they are written. */
  extend(count: number): void {
    this.prepareToChange(count > 1 ? 0 : this.count, this.count + count);
    this.count += count;
  }

  truncate(rank: number): void {
    this.count = Math.min(this.count, rank);
  }

  /** Takes over `factors` in place of the current pairs. */
  replace(factors: Factors): void {
    this.adopt(factors);
    this.count = factors.rank;
    this.knownHead = undefined;
  }

  /** For each pair, about the largest residual that a relative error of 1 in its entries could cause. */
  async sizes(): Promise<Float64Array> {
    if (this.count === 0) return new Float64Array(0);
    const { equation } = this;
    const { stream } = equation;
    const sizes = new Float64Array(this.count);
    for (const [at, norm] of equation.norms.entries()) {
      using squares = this.range(0, this.count).map((block, side) =>
        columnSquares(stream, block, equation[side].parts.rowWeights[at]),
      );
      const [left, right] = [await stream.read(squares.left), await stream.read(squares.right)];
      for (const column of sizes.keys()) sizes[column] += (Math.sqrt(left[column]) * Math.sqrt(right[column])) / norm;
    }
    this.knownHead = this.headFor(sizes);
    return sizes;
  }

  /**
   * How many pairs, from the first on, need double precision; the rest are too small for its lack to show. It goes
   * by the last call of `sizes`, as later pairs are smaller still. Each measurement of the residual makes one.
   */
  get head(): number {
    return Math.min(this.knownHead ?? this.count, this.count);
  }

  private headFor(sizes: Float64Array): number | undefined {
    const allowed = this.allowedNoise(Math.hypot(...sizes)) / SINGLE_ROUNDOFF;
    let head = sizes.length;
    for (let squares = 0; head > 0; head--) {
      squares += sizes[head - 1] ** 2;
      if (!(squares <= allowed ** 2)) break;
    }
    return sizes.length - head < LEAST_SINGLE_PAIRS ? undefined : head;
  }

  /** The pairs whose left or right vector has a cosine above `tau` with that of the newest pair, which is among them. */
  async alignedWithNewest(tau: number): Promise<number[]> {
    if (tau === 0) return this.all();
    const { stream } = this.equation;
    const newest = this.count - 1;
    using dots = this.range(0, this.count).map((block) => inner(stream, block, block.columnRange(newest), "vectors"));
    using squares = this.range(0, this.count).map((block) => columnSquares(stream, block));
    const cosines = async (side: SideName): Promise<Float64Array> => {
      const lengths = (await stream.read(squares[side])).map(Math.sqrt);
      return (await stream.read(dots[side])).map(
        (value, column) => Math.abs(value) / (lengths[column] * lengths[newest]),
      );
    };
    const [left, right] = [await cosines("left"), await cosines("right")];
    return this.all().filter((column) => column === newest || left[column] > tau || right[column] > tau);
  }

  private adopt(storage: Factors): void {
    if (this.kept?.storage !== this.storage) this.storage[Symbol.dispose]();
    this.storage = storage;
  }
}
