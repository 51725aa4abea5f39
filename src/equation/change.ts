import { ADD, TRANSPOSE_B } from "../kernels/kernels.js";
import type { Factors } from "./factors.js";
import { combine, dotPartials, inner, multiply, sumOf } from "./operations.js";
import { orthonormalise, productNorm } from "./orthonormalise.js";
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
    const { equation } = pairs;
    const { stream } = equation;
    const changed = pairs.all().filter((column) => column >= this.oldRank || this.touched.has(column));
    using now = pairs.copyOf(changed);
    if (this.touched.size === 0) return await productNorm(equation, now.left, now.right);

    using old = this.joinedBefore();
    await orthonormalise(equation, now.left, now.right);
    using s = inner(stream, now.left, old.left, "orthonormalise");
    combine(stream, s, -1, s, 0);
    multiply(stream, old.left, now.left, s, ADD, "orthonormalise");
    multiply(stream, now.right, old.right, s, ADD | TRANSPOSE_B, "orthonormalise");
    using grams = old.map((block) => inner(stream, block, block, "orthonormalise"));
    using inside = dotPartials(stream, now.right, now.right);
    using outside = dotPartials(stream, grams.left, grams.right);
    return Math.sqrt(sumOf(await stream.read(inside)) + Math.max(0, sumOf(await stream.read(outside))));
  }

  [Symbol.dispose](): void {
    this.pairs.observer = undefined;
    for (const factors of this.before) factors[Symbol.dispose]();
  }

  private joinedBefore(): Factors {
    const { stream } = this.pairs.equation;
    return this.before[0].map(({ rows }, side) => {
      const joined = stream.block(rows, this.touched.size);
      let column = 0;
      for (const factors of this.before) {
        combine(stream, joined.columnRange(column, column + factors.rank), 1, factors[side], 0);
        column += factors.rank;
      }
      return joined;
    });
  }
}
