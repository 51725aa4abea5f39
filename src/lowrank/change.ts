import { joinColumns } from "../blocks/columns.js";
import { orthonormalise, productNorm } from "../blocks/orthonormalise.js";
import { ADD, inner, multiply, TRANSPOSE_B } from "../blocks/products.js";
import type { Factors } from "./factors.js";
import type { Pairs } from "./pairs.js";

/** How far the approximation has moved since this was made. */
export class Change implements Disposable {
  private readonly oldRank: number;
  private readonly touched = new Set<number>();
  /** The touched pairs as they were. */
  private readonly before: Factors[] = [];

  constructor(private readonly pairs: Pairs) {
    this.oldRank = pairs.rank;
    pairs.observer = (columns) => {
      const unseen = columns.filter((column) => column < this.oldRank && !this.touched.has(column));
      for (const column of unseen) this.touched.add(column);
      if (unseen.length > 0) this.before.push(pairs.copyOf(unseen));
    };
  }

  /**
   * `‖V W^T - V0 W0^T‖_F` over the pairs that changed. Subtracting squared norms would lose everything below 1e-8.
   * Instead, with `V` orthonormal and `V0 = V S + E`, it is made of the small `W - W0 S^T` and `E W0^T`.
   */
  async norm(): Promise<number> {
    const { pairs } = this;
    const { space } = pairs.equation;
    const changed = pairs.all().filter((column) => column >= this.oldRank || this.touched.has(column));
    using now = pairs.copyOf(changed);
    if (this.touched.size === 0) return await productNorm(space, now.left, now.right);

    using old = this.before[0].map((_, side) => joinColumns(this.before.map((factors) => factors[side])));
    orthonormalise(space, now.left, now.right);
    using s = inner(now.left, old.left).scale(-1);
    multiply(old.left, now.left, s, ADD);
    multiply(now.right, old.right, s, ADD | TRANSPOSE_B);
    using grams = old.map((block) => inner(block, block));
    const [inside, outside] = [now.right.dot(now.right), grams.left.dot(grams.right)];
    return Math.sqrt((await inside.read()) + Math.max(0, outside.value));
  }

  [Symbol.dispose](): void {
    this.pairs.observer = undefined;
    for (const factors of this.before) factors[Symbol.dispose]();
  }
}
