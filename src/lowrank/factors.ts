import type { Block } from "../blocks/block.js";
import type { Parts } from "../operator/residual.js";
import type { SideName } from "../operator/side.js";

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
