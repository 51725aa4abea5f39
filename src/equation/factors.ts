import type { Block } from "../parallel/block.js";
import type { SideName } from "./side.js";

/** Each factor as blocks of consecutive columns, which may differ in precision. The blocks own nothing. */
export type Parts = Record<SideName, readonly Block[]>;

/** `count` columns that a range shares with one part, and where they start in each. */
export interface Overlap {
  readonly part: number;
  readonly inPart: number;
  readonly inRange: number;
  readonly count: number;
}

/** Where the `count` columns from `first` on lie in consecutive parts of these widths. */
export function overlaps(widths: readonly number[], first: number, count: number): Overlap[] {
  let end = 0;
  return widths.flatMap((width, part) => {
    const start = end;
    end += width;
    const [from, to] = [Math.max(start, first), Math.min(end, first + count)];
    return from < to ? [{ part, inPart: from - start, inRange: from - first, count: to - from }] : [];
  });
}

/** The two factors of `left right^T`. */
export class Factors implements Disposable, Record<SideName, Block> {
  readonly left: Block;
  readonly right: Block;

  /** Takes over whatever memory the blocks own. */
  constructor(left: Block, right: Block) {
    this.left = left.move();
    this.right = right.move();
  }

  get rank(): number {
    return this.left.columns;
  }

  /** Makes new factors, one side at a time. */
  map(make: (block: Block, side: SideName) => Block): Factors {
    using left = make(this.left, "left");
    return new Factors(left, make(this.right, "right"));
  }

  asParts(): Parts {
    return this.rank > 0 ? { left: [this.left], right: [this.right] } : { left: [], right: [] };
  }

  /** It owns nothing. */
  range(from: number, to: number = this.rank): Factors {
    return new Factors(this.left.columnRange(from, to), this.right.columnRange(from, to));
  }

  [Symbol.dispose](): void {
    this.left[Symbol.dispose]();
    this.right[Symbol.dispose]();
  }
}
