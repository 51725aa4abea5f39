import type { Block } from "../parallel/block.js";
import type { ScaledEquation } from "./equation.js";
import { clear, columnSquares, combine, copyOf, inner } from "./operations.js";
import { SIDES, type SideName } from "./side.js";

/** The two factors of `U = left right^T`. */
export type Factors = Record<SideName, Block>;

export function disposeFactors(factors: Factors | undefined): void {
  for (const side of SIDES) factors?.[side][Symbol.dispose]();
}

const SINGLE_ROUNDOFF = 2 ** -24;

/** The pairs `(v_j, w_j)` that make up the current approximation. */
export class Pairs<Kind extends ScaledEquation = ScaledEquation> {
  rank = 0;
  /** The error in the residual that single precision may cause, given the size of all pairs together. */
  allowedNoise: (totalSize: number) => number = () => 0;
  /** Is told of pairs just before they are changed. */
  observer: ((columns: readonly number[]) => void) | undefined;
  private readonly storage: Factors;

  constructor(readonly equation: Kind) {
    const { stream, left, right } = equation;
    this.storage = { left: stream.block(left.size, 0), right: stream.block(right.size, 0) };
  }

  /** No matrix of this size has a higher rank. */
  get fullRank(): number {
    return Math.min(this.equation.left.size, this.equation.right.size);
  }

  factor(side: SideName): Block {
    return this.storage[side].columnRange(0, this.rank);
  }

  all(): number[] {
    return Array.from({ length: this.rank }, (_, column) => column);
  }

  /** Appends `count` pairs of zeros. */
  append(count: number): void {
    const { stream } = this.equation;
    const rank = this.rank + count;
    for (const side of SIDES) {
      if (rank > this.storage[side].columns) {
        // Methods that add one pair at a time get room to grow into.
        const capacity = count > 1 ? rank : Math.min(this.fullRank, Math.ceil(1.25 * rank) + 16);
        const larger = stream.block(this.storage[side].rows, Math.max(rank, capacity));
        combine(stream, larger.columnRange(0, this.rank), 1, this.factor(side), 0);
        this.storage[side][Symbol.dispose]();
        this.storage[side] = larger;
      }
      clear(stream, this.storage[side].columnRange(this.rank, rank));
    }
    this.rank = rank;
  }

  /** Takes over `factors` in place of the current pairs. */
  replace(factors: Factors): void {
    disposeFactors(this.storage);
    for (const side of SIDES) this.storage[side] = factors[side].move();
    this.rank = factors.left.columns;
  }

  copy(rank: number = this.rank): Factors {
    using left = copyOf(this.equation.stream, this.storage.left.columnRange(0, rank));
    const right = copyOf(this.equation.stream, this.storage.right.columnRange(0, rank));
    return { left: left.move(), right };
  }

  /** For each pair, about the largest residual that a relative error of 1 in its entries could cause. */
  async sizes(): Promise<Float64Array> {
    if (this.rank === 0) return new Float64Array(0);
    const { stream, left, right, norm } = this.equation;
    using leftSquares = columnSquares(stream, this.factor("left"), left.parts.rowWeights);
    using rightSquares = columnSquares(stream, this.factor("right"), right.parts.rowWeights);
    const [a, b] = [await stream.read(leftSquares), await stream.read(rightSquares)];
    return a.map((square, column) => (Math.sqrt(square) * Math.sqrt(b[column])) / norm);
  }

  /** How many pairs, from the first on, need double precision; the rest are too small for its lack to show. */
  headLength(sizes: Float64Array): number {
    const allowed = this.allowedNoise(Math.hypot(...sizes)) / SINGLE_ROUNDOFF;
    let head = sizes.length;
    for (let squares = 0; head > 0; head--) {
      squares += sizes[head - 1] ** 2;
      if (!(squares <= allowed ** 2)) break;
    }
    return head;
  }

  /** The pairs whose left or right vector has a cosine above `tau` with that of the newest pair, which is among them. */
  async alignedWithNewest(tau: number): Promise<number[]> {
    if (tau === 0) return this.all();
    const [left, right] = [await this.cosinesWithNewest("left"), await this.cosinesWithNewest("right")];
    return this.all().filter((column) => column === this.rank - 1 || left[column] > tau || right[column] > tau);
  }

  private async cosinesWithNewest(side: SideName): Promise<Float64Array> {
    const { stream } = this.equation;
    const factor = this.factor(side);
    using dots = inner(stream, factor, factor.columnRange(this.rank - 1), "vectors");
    using squares = columnSquares(stream, factor);
    const lengths = (await stream.read(squares)).map(Math.sqrt);
    return (await stream.read(dots)).map(
      (value, column) => Math.abs(value) / (lengths[column] * lengths[this.rank - 1]),
    );
  }
}
