import type { Equation } from "./equation.js";
import { Factors } from "./factors.js";
import { clear, columnsWithin, scatterColumns } from "./operations.js";
import type { Pairs } from "./pairs.js";
import { SIDES } from "./side.js";

/** Narrower blocks gain nothing from single precision. */
const LEAST_SINGLE_COLUMNS = 4;

/** One of the parts of all pairs. Its columns `places` are the active pairs from `firstActive` on. */
export interface PlacedPart {
  readonly part: Factors;
  readonly places: readonly number[];
  readonly firstActive: number;
}

/**
 * The pairs that half-steps are to change, beside those that stay fixed. Unless they are all the pairs, they are
 * worked on as a compact copy, which goes back when this is disposed of.
 */
export class ActivePairs implements Disposable {
  readonly equation: Equation;
  /** How many of the active pairs, from the first on, need double precision. Undefined when it is used for all. */
  readonly head: number | undefined;
  private fixed: Factors[] | undefined;

  private constructor(
    private readonly pairs: Pairs<Equation>,
    private readonly columns: readonly number[],
    readonly factors: Factors,
    readonly areAll: boolean = false,
  ) {
    this.equation = pairs.equation;
    const mixed = this.equation.allowsSingle && columns.length >= LEAST_SINGLE_COLUMNS;
    this.head = mixed ? columnsWithin(columns, 0, pairs.head).length : undefined;
  }

  /** `columns` ascend. */
  static of(pairs: Pairs<Equation>, columns: readonly number[]): ActivePairs {
    pairs.observer?.(columns);
    if (columns.length < pairs.rank || pairs.rank === 1) return new ActivePairs(pairs, columns, pairs.takeOut(columns));
    pairs.prepareToChange();
    return new ActivePairs(pairs, columns, pairs.range(0, pairs.rank), true);
  }

  /** One more pair, with a random right vector and no left vector yet. */
  static randomNew(pairs: Pairs<Equation>): ActivePairs {
    const { stream, random, left, right } = pairs.equation;
    const factors = new Factors(stream.block(left.size, 1), stream.block(right.size, 1));
    random.fill(factors.right);
    pairs.extend(1);
    return new ActivePairs(pairs, [pairs.rank - 1], factors);
  }

  /** Where one pair is active: factors that add up to the others. They own nothing. */
  fixedParts(): Factors[] {
    const { pairs, columns } = this;
    this.fixed ??= columns[0] === pairs.rank - 1 ? pairs.parts(columns[0]) : this.partsWithActiveZeroed();
    return this.fixed;
  }

  /** Parts that add up to all the pairs, with the active ones as they are now. */
  amongAllParts(): PlacedPart[] {
    const placed = this.placedParts();
    for (const { part, places, firstActive } of placed) {
      const current = this.factors.range(firstActive, firstActive + places.length);
      for (const side of SIDES) scatterColumns(this.equation.stream, part[side], places, current[side]);
    }
    return placed;
  }

  [Symbol.dispose](): void {
    if (!this.areAll) this.pairs.putBack(this.columns, this.factors);
    this.factors[Symbol.dispose]();
  }

  /** Zeroing one vector takes a pair out of the sum, for far less than a copy of all the others. */
  private partsWithActiveZeroed(): Factors[] {
    return this.placedParts().map(({ part, places }) => {
      for (const place of places) clear(this.equation.stream, part.left.columnRange(place, place + 1));
      return part;
    });
  }

  private placedParts(): PlacedPart[] {
    let end = 0;
    return this.pairs.parts().map((part) => {
      const first = end;
      end += part.rank;
      const firstActive = columnsWithin(this.columns, 0, first).length;
      return { part, places: columnsWithin(this.columns, first, end), firstActive };
    });
  }
}
