import type { Block, Precision } from "../parallel/block.js";
import type { ScaledEquation } from "./equation.js";
import { Factors } from "./factors.js";
import { columnSquares, combine, gatherColumns, inPrecision, scatterColumns, upTo } from "./operations.js";
import { RoundedTail } from "./rounded-tail.js";
import { SIDES, type SideName } from "./side.js";

const SINGLE_ROUNDOFF = 2 ** -24;
/** Fewer small pairs than this do not repay their conversion to single precision. */
const LEAST_SINGLE_PAIRS = 4;

/** The pairs `(v_j, w_j)` that make up the current approximation. */
export class Pairs<Kind extends ScaledEquation = ScaledEquation> {
  /** The error in the residual that single precision may cause, given the size of all pairs together. */
  allowedNoise: (totalSize: number) => number = () => 0;
  /** Is told of pairs before they are changed. */
  observer: ((columns: readonly number[]) => void) | undefined;
  private count = 0;
  private storage: Factors;
  /** The storage that `keep` last lent out, and how many of its pairs. */
  private kept: { readonly storage: Factors; readonly rank: number } | undefined;
  /** How many pairs were last found to need double precision, if that left any for single. */
  private knownHead: number | undefined;
  private tail: RoundedTail | undefined;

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

  /** Factors that add up to the first `count` pairs, with the small pairs in single precision. They own nothing. */
  parts(count: number = this.count): Factors[] {
    const head = Math.min(this.head, count);
    const large = head > 0 ? [this.range(0, head)] : [];
    if (head === count) return large;
    if (!this.tail?.suits(head, count)) {
      this.dropTail();
      this.tail = new RoundedTail(this.equation.stream, this.storage, head);
    }
    return [...large, this.tail.upTo(this.storage, count)];
  }

  copyOf(columns: readonly number[]): Factors {
    return this.range(0, this.count).map((block) => gatherColumns(this.equation.stream, block, columns));
  }

  /** A copy of some pairs, whose places in `parts` may be overwritten until they are put back. `columns` ascend. */
  takeOut(columns: readonly number[]): Factors {
    this.makeRoom(columns[0], this.count);
    return this.copyOf(columns);
  }

  putBack(columns: readonly number[], factors: Factors): void {
    for (const side of SIDES) scatterColumns(this.equation.stream, this.factor(side), columns, factors[side]);
    this.tail?.update(columns, factors);
  }

  /** To be called before the pairs are written in place. */
  prepareToChange(): void {
    this.dropTail();
    this.makeRoom(0, this.count);
  }

  /** Appends `count` pairs, which hold anything until they are written. */
  extend(count: number): void {
    if (count > 1) this.dropTail();
    this.makeRoom(count > 1 ? 0 : this.count, this.count + count);
    this.count += count;
  }

  truncate(rank: number): void {
    this.dropTail();
    this.count = Math.min(this.count, rank);
  }

  /** Takes over `factors` in place of the current pairs. */
  replace(factors: Factors): void {
    this.dropTail();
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
      if (!(squares < allowed ** 2)) break;
    }
    return sizes.length - head < LEAST_SINGLE_PAIRS ? undefined : head;
  }

  /** Lets pairs from `first` on be written without harm to those that are kept, and leaves room for `rank` pairs. */
  private makeRoom(first: number, rank: number): void {
    const { stream } = this.equation;
    if (rank <= this.storage.rank && !(this.kept?.storage === this.storage && first < this.kept.rank)) return;
    // Methods that add one pair at a time get room to grow into.
    const roomy = Math.min(this.fullRank, 32 * Math.ceil((1.1 * rank) / 32));
    const capacity = rank > this.count + 1 ? rank : Math.max(rank, roomy);
    const storage = this.storage.map((block) => stream.block(block.rows, capacity));
    for (const side of SIDES) combine(stream, storage[side].columnRange(0, this.count), 1, this.factor(side), 0);
    this.adopt(storage);
  }

  private dropTail(): void {
    this.tail?.[Symbol.dispose]();
    this.tail = undefined;
  }

  private adopt(storage: Factors): void {
    if (this.kept?.storage !== this.storage) this.storage[Symbol.dispose]();
    this.storage = storage;
  }
}
