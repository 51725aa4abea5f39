import type { Block } from "../blocks/block.js";
import { columnsWithin, scatterColumns } from "../blocks/columns.js";
import type { Parts } from "../operator/residual.js";
import { SIDES } from "../operator/side.js";
import type { PreparedEquation } from "../preconditioners/choose.js";
import { Factors } from "./factors.js";
import type { Pairs } from "./pairs.js";
import type { DoubleColumns } from "./rounding.js";

/** Narrower blocks gain nothing from single precision. */
const MIN_SINGLE_COLUMNS = 4;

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
  readonly equation: PreparedEquation;
  /** Whether their corrections may be made in single precision. */
  readonly mixed: boolean;
  private fixed: Parts | undefined;

  private constructor(
    private readonly pairs: Pairs<PreparedEquation>,
    private readonly columns: readonly number[],
    readonly factors: Factors,
    readonly areAll: boolean = false,
  ) {
    this.equation = pairs.equation;
    this.mixed = this.equation.allowsSingle && columns.length >= MIN_SINGLE_COLUMNS;
  }

  /** `columns` ascend. */
  static of(pairs: Pairs<PreparedEquation>, columns: readonly number[]): ActivePairs {
    pairs.observer?.(columns);
    if (columns.length < pairs.rank || pairs.rank === 1) return new ActivePairs(pairs, columns, pairs.takeOut(columns));
    pairs.prepareToChange();
    return new ActivePairs(pairs, columns, pairs.range(0, pairs.rank), true);
  }

  /** One more pair, with a random right vector and no left vector yet. */
  static randomNew(pairs: Pairs<PreparedEquation>): ActivePairs {
    const { space, left, right } = pairs.equation;
    const factors = new Factors(space.block(left.size, 1), space.fillRandom(space.block(right.size, 1)));
    pairs.extend(1);
    return new ActivePairs(pairs, [pairs.rank - 1], factors);
  }

  /** Those of all the pairs. */
  get doubleColumns(): DoubleColumns {
    return this.pairs.doubleColumns;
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
        scatterColumns(parts[side][at], places, current);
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
      for (const place of places) parts.left[at].columnRange(place, place + 1).clear();
    }
    return parts;
  }
}
