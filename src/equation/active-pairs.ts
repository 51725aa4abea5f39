import type { Block } from "../parallel/block.js";
import type { Equation } from "./equation.js";
import { Factors, type Parts } from "./factors.js";
import { clear, columnsWithin, scatterColumns } from "./operations.js";
import type { Pairs } from "./pairs.js";
import type { Heads } from "./rounding.js";
import { SIDES } from "./side.js";

/** Narrower blocks gain nothing from single precision. */
const LEAST_SINGLE_COLUMNS = 4;

/** The columns `places` of one of a factor's parts are the active pairs from `firstActive` on. */
export interface Placement {
  readonly places: readonly number[];
  readonly firstActive: number;
}

/**
 * The pairs that half-steps are to change, beside those that stay fixed. Unless they are all the pairs, they are
 * worked on as a compact copy, which goes back when this is disposed of.
 */
export class ActivePairs implements Disposable {
  readonly equation: Equation;
  /** Whether their corrections may be made in single precision. */
  readonly mixed: boolean;
  private fixed: Parts | undefined;

  private constructor(
    private readonly pairs: Pairs<Equation>,
    private readonly columns: readonly number[],
    readonly factors: Factors,
    readonly areAll: boolean = false,
  ) {
    this.equation = pairs.equation;
    this.mixed = this.equation.allowsSingle && columns.length >= LEAST_SINGLE_COLUMNS;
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

  /** Those of all the pairs. */
  get heads(): Heads {
    return this.pairs.heads;
  }

  /** Where one pair is active: the others. */
  fixedParts(): Parts {
    const { pairs, columns } = this;
    this.fixed ??= columns[0] === pairs.rank - 1 ? pairs.parts(columns[0]) : this.partsWithActiveZeroed();
    return this.fixed;
  }

  /** All the pairs, with the active ones as they are now. */
  amongAllParts(): Parts {
    const parts = this.pairs.parts();
    for (const side of SIDES) {
      for (const [at, { places, firstActive }] of this.placeIn(parts[side]).entries()) {
        const current = this.factors[side].columnRange(firstActive, firstActive + places.length);
        scatterColumns(this.equation.stream, parts[side][at], places, current);
      }
    }
    return parts;
  }

  placeIn(parts: readonly Block[]): Placement[] {
    let end = 0;
    return parts.map((part) => {
      const first = end;
      end += part.columns;
      const firstActive = columnsWithin(this.columns, 0, first).length;
      return { places: columnsWithin(this.columns, first, end), firstActive };
    });
  }

  [Symbol.dispose](): void {
    if (!this.areAll) this.pairs.putBack(this.columns, this.factors);
    this.factors[Symbol.dispose]();
  }

  /** Zeroing one vector takes a pair out of the sum, for far less than a copy of all the others. */
  private partsWithActiveZeroed(): Parts {
    const parts = this.pairs.parts();
    for (const [at, { places }] of this.placeIn(parts.left).entries()) {
      for (const place of places) clear(this.equation.stream, parts.left[at].columnRange(place, place + 1));
    }
    return parts;
  }
}
