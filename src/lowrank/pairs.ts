import type { Block, Precision } from "../blocks/block.js";
import { gatherColumns, scatterColumns, upTo } from "../blocks/columns.js";
import type { ScaledEquation } from "../operator/equation.js";
import type { Parts } from "../operator/residual.js";
import { SIDES, type SideName } from "../operator/side.js";
import { ChanceBudget } from "./confidence.js";
import { Factors } from "./factors.js";
import { RoundedTail } from "./rounded-tail.js";
import { type AllowedNoise, type DoubleColumns, findDoubleColumns, pairSizes } from "./rounding.js";

/**
 * The pairs `(v_j, w_j)` that make up the current approximation. Whatever changes or moves them first sets a fence,
 * as a mark's listener may read them.
 */
export class Pairs<Kind extends ScaledEquation = ScaledEquation> {
  allowedNoise: AllowedNoise = () => 0;
  /** For the estimates of their residual. */
  readonly chances = new ChanceBudget();
  /** Is told of pairs before they are changed. */
  observer: ((columns: readonly number[]) => void) | undefined;
  private count = 0;
  private storage: Factors;
  /** The storage that `keep` last lent out, and how many of its pairs. */
  private kept: { readonly storage: Factors; readonly rank: number } | undefined;
  /** As last found. */
  private knownDoubleColumns: DoubleColumns | undefined;
  private readonly tails = new Map<SideName, RoundedTail>();

  constructor(readonly equation: Kind) {
    const { space, left, right } = equation;
    this.storage = new Factors(space.block(left.size, 0), space.block(right.size, 0));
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
    return this.storage.range(from, to).map((block) => block.inPrecision(precision));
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

  /** The first `count` pairs, with the small vectors in single precision. */
  parts(count: number = this.count): Parts {
    return { left: this.partsOf("left", count), right: this.partsOf("right", count) };
  }

  copyOf(columns: readonly number[]): Factors {
    return this.range(0, this.count).map((block) => gatherColumns(block, columns));
  }

  /** A copy of some pairs, whose places in `parts` may be overwritten until they are put back. `columns` ascend. */
  takeOut(columns: readonly number[]): Factors {
    this.makeRoom(columns[0], this.count);
    return this.copyOf(columns);
  }

  putBack(columns: readonly number[], factors: Factors): void {
    for (const side of SIDES) {
      scatterColumns(this.factor(side), columns, factors[side]);
      this.tails.get(side)?.update(columns, factors[side]);
    }
  }

  /** To be called before the pairs are written in place. */
  prepareToChange(): void {
    this.dropTails();
    this.makeRoom(0, this.count);
  }

  /** Appends `count` pairs, which hold anything until they are written. */
  extend(count: number): void {
    if (count > 1) this.dropTails();
    this.makeRoom(count > 1 ? 0 : this.count, this.count + count);
    this.count += count;
  }

  truncate(rank: number): void {
    this.equation.space.fence();
    this.dropTails();
    this.count = Math.min(this.count, rank);
  }

  /** Takes over `factors` in place of the current pairs. */
  replace(factors: Factors): void {
    this.dropTails();
    this.adopt(factors);
    this.count = factors.rank;
    this.knownDoubleColumns = undefined;
  }

  /** Those of `pairSizes`. It also settles `doubleColumns`. */
  async sizes(): Promise<Float64Array> {
    if (this.count === 0) return new Float64Array(0);
    const factors = this.range(0, this.count);
    const sizes = await pairSizes(this.equation, factors);
    this.knownDoubleColumns = await findDoubleColumns(
      this.equation,
      factors,
      sizes,
      this.allowedNoise,
      this.knownDoubleColumns,
    );
    return sizes;
  }

  /** It goes by the last call of `sizes`, as later pairs are smaller still. Each measurement of the residual makes one. */
  get doubleColumns(): DoubleColumns {
    const { left = this.count, right = this.count } = this.knownDoubleColumns ?? {};
    return { left: Math.min(left, this.count), right: Math.min(right, this.count) };
  }

  /** How many pairs, from the first on, have a vector that needs double precision. */
  get doublePairs(): number {
    return Math.max(this.doubleColumns.left, this.doubleColumns.right);
  }

  private partsOf(side: SideName, count: number): Block[] {
    const storage = this.storage[side];
    const inDouble = Math.min(this.doubleColumns[side], count);
    const large = inDouble > 0 ? [storage.columnRange(0, inDouble)] : [];
    if (inDouble === count) return large;
    let tail = this.tails.get(side);
    if (!tail?.suits(inDouble, count)) {
      tail?.[Symbol.dispose]();
      tail = new RoundedTail(storage, inDouble);
      this.tails.set(side, tail);
    }
    return [...large, tail.upTo(storage, count)];
  }

  /** Lets pairs from `first` on be written without harm to those that are kept, and leaves room for `rank` pairs. */
  private makeRoom(first: number, rank: number): void {
    const { space } = this.equation;
    if (first < this.count) space.fence();
    if (rank <= this.storage.rank && !(this.kept?.storage === this.storage && first < this.kept.rank)) return;
    // Methods that add one pair at a time get room to grow into.
    const roomy = Math.min(this.fullRank, 32 * Math.ceil((1.1 * rank) / 32));
    const capacity = rank > this.count + 1 ? rank : Math.max(rank, roomy);
    const storage = this.storage.map((block) => space.block(block.rows, capacity));
    for (const side of SIDES) storage[side].columnRange(0, this.count).assign(this.factor(side));
    this.adopt(storage);
  }

  private dropTails(): void {
    for (const tail of this.tails.values()) tail[Symbol.dispose]();
    this.tails.clear();
  }

  private adopt(storage: Factors): void {
    this.equation.space.fence();
    if (this.kept?.storage !== this.storage) this.storage[Symbol.dispose]();
    this.storage = storage;
  }
}
