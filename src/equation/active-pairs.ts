import type { Precision } from "../parallel/block.js";
import type { Equation } from "./equation.js";
import { Factors } from "./factors.js";
import { clear, gatherColumns, scatterColumns } from "./operations.js";
import type { Pairs } from "./pairs.js";
import { SIDES } from "./side.js";

/** Narrower blocks gain nothing from single precision. */
const LEAST_SINGLE_COLUMNS = 4;

/**
 * The pairs that half-steps are to change, beside those that stay fixed. Unless they are all the pairs, they are
 * worked on as a compact copy, which goes back when this is disposed of.
 */
export class ActivePairs implements Disposable {
  private constructor(
    readonly equation: Equation,
    readonly factors: Factors,
    readonly fixed: readonly Factors[],
    /** How many of the active pairs, from the first on, need double precision. Undefined when it is used for all. */
    readonly head: number | undefined,
    private readonly putBack?: () => void,
  ) {}

  /** `columns` ascend. */
  static of(pairs: Pairs<Equation>, columns: readonly number[]): ActivePairs {
    const { equation, rank } = pairs;
    const { stream } = equation;
    const mixed = equation.allowsSingle && columns.length >= LEAST_SINGLE_COLUMNS;
    const head = mixed ? pairs.head : rank;
    const activeHead = mixed ? columns.filter((column) => column < head).length : undefined;
    pairs.prepareToChange(columns[0]);
    const all = pairs.range(0, rank);
    const gather = (list: readonly number[], precision?: Precision): Factors =>
      all.map((block) => gatherColumns(stream, block, list, precision));
    const factors = columns.length === rank && rank > 1 ? all : gather(columns);
    pairs.observer?.(columns, factors);
    if (factors === all) return new ActivePairs(equation, all, [], activeHead);
    if (columns.length === 1) {
      // Zeroing one vector takes the pair out of the sum, for far less than a copy of all the others.
      clear(stream, all.left.columnRange(columns[0], columns[0] + 1));
      return ActivePairs.copied(pairs, columns, factors, [all], activeHead);
    }
    const active = new Set(columns);
    const others = pairs.all().filter((column) => !active.has(column));
    const fixed = [
      gather(others.filter((column) => column < head)),
      gather(
        others.filter((column) => column >= head),
        "single",
      ),
    ];
    return ActivePairs.copied(pairs, columns, factors, fixed, activeHead);
  }

  /** One more pair, with a random right vector and no left vector yet. */
  static randomNew(pairs: Pairs<Equation>): ActivePairs {
    const { stream, random, left, right } = pairs.equation;
    const known = pairs.rank;
    const factors = new Factors(stream.block(left.size, 1), stream.block(right.size, 1));
    random.fill(factors.right);
    pairs.extend(1);
    return ActivePairs.copied(pairs, [known], factors, [pairs.range(0, known)], undefined);
  }

  private static copied(
    pairs: Pairs<Equation>,
    columns: readonly number[],
    factors: Factors,
    fixed: readonly Factors[],
    head: number | undefined,
  ): ActivePairs {
    return new ActivePairs(pairs.equation, factors, fixed, head, () => {
      for (const side of SIDES) scatterColumns(pairs.equation.stream, pairs.factor(side), columns, factors[side]);
    });
  }

  [Symbol.dispose](): void {
    this.putBack?.();
    for (const factors of [this.factors, ...this.fixed]) factors[Symbol.dispose]();
  }
}
