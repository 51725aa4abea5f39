import { ADD, TRANSPOSE_B } from "../kernels/kernels.js";
import { combine, dot, gatherColumns, inner, multiply } from "./operations.js";
import { orthonormalise, productNorm } from "./orthonormalise.js";
import { disposeFactors, type Factors, type Pairs } from "./pairs.js";

/** How far the approximation has moved since this was made. */
export class Change implements Disposable {
  private readonly oldRank: number;
  private readonly touched = new Set<number>();
  private before: Factors | undefined;

  constructor(private readonly pairs: Pairs) {
    this.oldRank = pairs.rank;
    pairs.observer = (columns) => {
      for (const column of columns) if (column < this.oldRank) this.touched.add(column);
      if (this.touched.size > 0) this.before ??= pairs.copy(this.oldRank);
    };
  }

  /**
   * `‖V W^T - V0 W0^T‖_F` over the pairs that changed. Subtracting squared norms would lose everything below 1e-8.
   * Instead, with `V` orthonormal and `V0 = V S + E`, it is made of the small `W - W0 S^T` and `E W0^T`.
   */
  async norm(): Promise<number> {
    const { pairs, before } = this;
    const { equation } = pairs;
    const { stream } = equation;
    const old = [...this.touched].sort((a, b) => a - b);
    const changed = [...old, ...pairs.all().slice(this.oldRank)];
    using v = gatherColumns(stream, pairs.factor("left"), changed);
    using w = gatherColumns(stream, pairs.factor("right"), changed);
    if (!before) return await productNorm(equation, v, w);

    using oldV = gatherColumns(stream, before.left, old);
    using oldW = gatherColumns(stream, before.right, old);
    await orthonormalise(equation, v, w);
    using s = inner(stream, v, oldV, "orthonormalise");
    combine(stream, s, -1, s, 0);
    multiply(stream, oldV, v, s, ADD, "orthonormalise");
    multiply(stream, w, oldW, s, ADD | TRANSPOSE_B, "orthonormalise");
    using outsideGram = inner(stream, oldV, oldV, "orthonormalise");
    using oldGram = inner(stream, oldW, oldW, "orthonormalise");
    return Math.sqrt((await dot(stream, w, w)) + Math.max(0, await dot(stream, outsideGram, oldGram)));
  }

  [Symbol.dispose](): void {
    this.pairs.observer = undefined;
    disposeFactors(this.before);
  }
}
