import { portablePreparation } from "../kernels/portable-preparation.js";
import type { Preparation } from "../kernels/preparation.js";
import type { CholeskyPlan } from "./cholesky-plan.js";
import { negligiblePivotRatio } from "./elimination.js";
import type { SparseFactors } from "./sparse-factors.js";

export { analyseCholesky, type CholeskyPlan, diagonalPlan } from "./cholesky-plan.js";

/** A worker cannot be ended inside a native call, so each is kept to some tens of milliseconds. */
const FLOPS_PER_CALL = 1e8;

/**
 * `L D L^T` of the symmetric matrix that has the plan's pattern and these `values`, or undefined unless it is
 * positive definite by more than rounding error. The factors share their index arrays with the plan.
 */
export function factorCholesky(
  plan: CholeskyPlan,
  values: Float64Array,
  preparation: Preparation = portablePreparation,
): SparseFactors | undefined {
  const { size, order, rowPointers, columnIndices } = plan;
  const upper = { rows: size, columns: size, rowPointers, columnIndices, values: new Float64Array(plan.entries) };
  const inversePivots = new Float64Array(size);
  const matrix = { rowPointers: plan.matrixPointers, columnIndices: plan.matrixIndices, values };
  preparation.addPermuted(upper, inversePivots, matrix, plan.steps);
  const diagonal = inversePivots.slice();
  for (let from = 0; from < plan.panelStarts.length - 1; ) {
    const to = endOfRun(plan, from);
    const panels = plan.panelStarts.subarray(from, to + 1);
    if (!preparation.eliminate(upper, inversePivots, panels, diagonal, negligiblePivotRatio(size))) return undefined;
    from = to;
  }
  return { rowOrder: order, columnOrder: order, lowerTransposed: upper, upper, inversePivots };
}

function endOfRun({ panelStarts, rowPointers }: CholeskyPlan, from: number): number {
  let to = from;
  for (let flops = 0; to < panelStarts.length - 1 && flops < FLOPS_PER_CALL; to++) {
    const top = rowPointers[panelStarts[to]];
    flops += (rowPointers[panelStarts[to + 1]] - top) * (rowPointers[panelStarts[to] + 1] - top);
  }
  return to;
}
