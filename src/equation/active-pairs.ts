import type { Equation } from "./equation.js";
import { Factors } from "./factors.js";
import type { Pairs } from "./pairs.js";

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
    /** They add up to the fixed pairs, and own nothing. */
    readonly fixed: readonly Factors[],
    /** How many of the active pairs, from the first on, need double precision. Undefined when it is used for all. */
    readonly head: number | undefined,
    private readonly putBack?: () => void,
  ) {}

  /** `columns` ascend. */
  static of(pairs: Pairs<Equation>, columns: readonly number[]): ActivePairs {
    const { equation, rank } = pairs;
    const mixed = equation.allowsSingle && columns.length >= LEAST_SINGLE_COLUMNS;
    const head = mixed ? columns.filter((column) => column < pairs.head).length : undefined;
    pairs.observer?.(columns);
    if (columns.length === rank && rank > 1) {
      pairs.prepareToChange();
      return new ActivePairs(equation, pairs.range(0, rank), [], head);
    }
    const factors = pairs.takeOut(columns);
    return new ActivePairs(equation, factors, pairs.parts(), head, () => pairs.putBack(columns, factors));
  }

  /** One more pair, with a random right vector and no left vector yet. */
  static randomNew(pairs: Pairs<Equation>): ActivePairs {
    const { equation, rank } = pairs;
    const { stream, random, left, right } = equation;
    const factors = new Factors(stream.block(left.size, 1), stream.block(right.size, 1));
    random.fill(factors.right);
    pairs.extend(1);
    return new ActivePairs(equation, factors, pairs.parts(rank), undefined, () => pairs.putBack([rank], factors));
  }

  [Symbol.dispose](): void {
    this.putBack?.();
    this.factors[Symbol.dispose]();
  }
}
