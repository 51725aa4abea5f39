import type { CholeskyPlan } from "../linalg/cholesky.js";
import type { CsrMatrix } from "../linalg/csr.js";
import type { Addressed } from "../parallel/block.js";
import { planFor } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import type { Factorisation } from "./factorisation.js";

/** Cholesky factorisations of weighted sums of the same matrices. They share one ordering and its index arrays. */
export class CholeskyFamily {
  private constructor(
    private readonly stream: Stream,
    private readonly matrices: readonly Addressed<CsrMatrix>[],
    private readonly plan: Addressed<CholeskyPlan>,
  ) {}

  static async of(stream: Stream, matrices: readonly Addressed<CsrMatrix>[]): Promise<CholeskyFamily> {
    const [plan] = await stream.callEach("planCholesky", [{ matrices }], "precondition");
    const stored: Record<string, unknown> = {};
    for (const [name, value] of Object.entries(plan))
      stored[name] = typeof value === "number" ? value : await stream.upload(value, "index");
    return new CholeskyFamily(stream, matrices, stored as Addressed<CholeskyPlan>);
  }

  /** One result for each list of weights; undefined where the sum is not positive definite. */
  async factorise(weightings: readonly number[][]): Promise<(Factorisation | undefined)[]> {
    const { stream, matrices, plan } = this;
    const sums = weightings.map((weights) => ({
      weights,
      room: { values: stream.list(plan.entries, "double"), inversePivots: stream.list(plan.size, "double") },
    }));
    using definite = stream.block(1, sums.length);
    const work = { flops: 0, elements: 100 * (plan.entries + plan.size) * sums.length };

    stream.add("factorSums", { plan, matrices, sums, definite }, planFor("precondition", work, sums.length));
    const verdicts = await stream.read(definite);
    return sums.map(({ room: { values, inversePivots } }, at) => {
      const lower = { pointers: plan.rowPointers, indices: plan.columnIndices, values };
      if (verdicts[at]) return { rowOrder: plan.order, columnOrder: plan.order, lower, upper: lower, inversePivots };
      for (const list of [values, inversePivots]) list[Symbol.dispose]();
      return undefined;
    });
  }
}
