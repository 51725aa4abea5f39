import { analyseCholesky, type CholeskyPlan, PANEL_WIDTH } from "./cholesky-plan.js";
import { identityCsr } from "./csr.js";
import { negligiblePivotRatio } from "./elimination.js";
import type { SparseFactors } from "./sparse-factors.js";

export { analyseCholesky, type CholeskyPlan } from "./cholesky-plan.js";

/**
 * `L D L^T` of the symmetric matrix that has the plan's pattern and these `values`, or undefined unless it is
 * positive definite by more than rounding error. The factors share their index arrays with the plan.
 */
export function factorCholesky(plan: CholeskyPlan, values: Float64Array): SparseFactors | undefined {
  const { size, order, rowPointers, columnIndices, panelStarts } = plan;
  const factor = new PanelFactor(plan);
  for (let panel = 0; panel + 1 < panelStarts.length; panel++) {
    factor.load(panel, values);
    factor.applyEarlierPanels(panel);
    if (!factor.finish(panel)) return undefined;
  }
  const upper = { rows: size, columns: size, rowPointers, columnIndices, values: factor.values };
  return { rowOrder: order, columnOrder: order, lowerTransposed: upper, upper, inversePivots: factor.inversePivots };
}

/**
 * A left-looking factorisation by panels, in the factor's final storage. A row of a panel is named by its place
 * `at` in the panel's first column. The same row is `stride` further on in the second column, where `stride` is
 * one less than the first column's length, then `stride - 1` further on in the third, and so on.
 */
class PanelFactor {
  /** V8 drops a class's compiled code with its last instance, which makes the next factorisation ten times as slow. */
  static readonly keptAlive = new PanelFactor(analyseCholesky(identityCsr(0), new Int32Array(0)));

  readonly values: Float64Array;
  readonly inversePivots: Float64Array;
  private readonly plan: CholeskyPlan;
  private readonly rowPointers: Int32Array;
  private readonly columnIndices: Int32Array;
  private readonly pivots: Float64Array;
  /** For each row of the current panel, its distance from the top of the first column. */
  private readonly position: Int32Array;
  /** For each column of the current panel, where position 0 would be stored. */
  private readonly origin: Int32Array;
  private readonly smallestPivot = new Float64Array(PANEL_WIDTH);
  /** Up to four rows of `L D`, interleaved. */
  private readonly multipliers = new Float64Array(4 * PANEL_WIDTH);
  /** Finished panels wait in a list at the next column that they update. */
  private readonly firstWaiting: Int32Array;
  private readonly nextWaiting: Int32Array;
  private readonly resumeAt: Int32Array;

  constructor(plan: CholeskyPlan) {
    this.plan = plan;
    this.rowPointers = plan.rowPointers;
    this.columnIndices = plan.columnIndices;
    this.values = new Float64Array(plan.entries);
    this.inversePivots = new Float64Array(plan.size);
    this.pivots = new Float64Array(plan.size);
    this.position = new Int32Array(plan.size);
    this.origin = new Int32Array(plan.size);
    this.firstWaiting = new Int32Array(plan.size).fill(-1);
    this.nextWaiting = new Int32Array(plan.panelStarts.length);
    this.resumeAt = new Int32Array(plan.panelStarts.length);
  }

  load(panel: number, matrixValues: Float64Array): void {
    const { position, values, pivots } = this;
    const { size, order, panelStarts, rowPointers, columnIndices, matrixPointers, matrixSteps } = this.plan;
    const first = panelStarts[panel];
    const top = rowPointers[first];
    for (let at = top, end = rowPointers[first + 1]; at < end; at++) position[columnIndices[at]] = at - top;
    for (let column = first; column < panelStarts[panel + 1]; column++) {
      const origin = rowPointers[column] - (column - first);
      this.origin[column] = origin;
      for (let at = matrixPointers[order[column]], end = matrixPointers[order[column] + 1]; at < end; at++) {
        const row = matrixSteps[at];
        if (row > column) values[origin + position[row]] += matrixValues[at];
        else if (row === column) pivots[column] += matrixValues[at];
      }
      this.smallestPivot[column - first] = Math.abs(pivots[column]) * negligiblePivotRatio(size);
    }
  }

  applyEarlierPanels(panel: number): void {
    const { panelStarts } = this.plan;
    const limit = panelStarts[panel + 1];
    for (let column = panelStarts[panel]; column < limit; column++) {
      for (let source = this.firstWaiting[column]; source >= 0; ) {
        const next = this.nextWaiting[source];
        this.applyPanel(source, limit);
        source = next;
      }
    }
  }

  /** Eliminates within the panel. Returns false at a pivot that is not clearly positive. */
  finish(panel: number): boolean {
    const { values } = this;
    const { panelStarts, rowPointers } = this.plan;
    const first = panelStarts[panel];
    const width = panelStarts[panel + 1] - first;
    for (let done = 0; done < width; done++) {
      const column = first + done;
      if (done > 0) this.updateColumn(first, done, rowPointers[first] + done - 1, rowPointers[first + 1], 0);
      const inverse = 1 / this.pivots[column];
      if (!(this.pivots[column] > this.smallestPivot[done] && inverse < Infinity)) return false;
      this.inversePivots[column] = inverse;
      for (let at = rowPointers[column], end = rowPointers[column + 1]; at < end; at++) values[at] *= inverse;
    }
    this.wait(panel, rowPointers[first] + width - 1);
    return true;
  }

  private wait(panel: number, at: number): void {
    const { panelStarts, rowPointers, columnIndices } = this.plan;
    if (at === rowPointers[panelStarts[panel] + 1]) return;
    this.resumeAt[panel] = at;
    this.nextWaiting[panel] = this.firstWaiting[columnIndices[at]];
    this.firstWaiting[columnIndices[at]] = panel;
  }

  /** Subtracts the source panel's part from the columns before `limit`. */
  private applyPanel(source: number, limit: number): void {
    const { panelStarts, rowPointers, columnIndices } = this.plan;
    const first = panelStarts[source];
    const width = panelStarts[source + 1] - first;
    const end = rowPointers[first + 1];
    let at = this.resumeAt[source];
    for (; at + 3 < end && columnIndices[at + 3] < limit; at += 4) {
      // The tiles take rows in pairs; an odd one goes with the triangle above them.
      const tilesFrom = at + 4 + ((end - at) & 1);
      for (let lane = 0; lane < 4; lane++) this.updateColumn(first, width, at + lane, tilesFrom, lane);
      this.updateFourColumns(first, width, at, tilesFrom);
    }
    for (; at < end && columnIndices[at] < limit; at++) this.updateColumn(first, width, at, end, 0);
    this.wait(source, at);
  }

  /** Updates the column that row `target` names, down to row `end`, and leaves its multipliers in `lane`. */
  private updateColumn(first: number, width: number, target: number, end: number, lane: number): void {
    const { values, multipliers, position, pivots, rowPointers, columnIndices } = this;
    const stride = rowPointers[first + 1] - rowPointers[first] - 1;
    const column = columnIndices[target];
    const origin = this.origin[column];
    let pivot = pivots[column];
    for (let k = 0, from = target; k < width; from += stride - k++) {
      const multiplier = values[from] * pivots[first + k];
      multipliers[4 * k + lane] = multiplier;
      pivot -= multiplier * values[from];
    }
    pivots[column] = pivot;
    for (let at = target + 1; at < end; at += 2) {
      // After an odd number of rows the last is taken twice and stored once.
      const gap = at + 1 < end ? 1 : 0;
      let upper = 0;
      let lower = 0;
      for (let k = 0, from = at; k < width; from += stride - k++) {
        const multiplier = multipliers[4 * k + lane];
        upper += multiplier * values[from];
        lower += multiplier * values[from + gap];
      }
      values[origin + position[columnIndices[at]]] -= upper;
      if (gap === 1) values[origin + position[columnIndices[at + 1]]] -= lower;
    }
  }

  /** The same for four columns, two rows at a time, so that each value loaded serves several products. */
  private updateFourColumns(first: number, width: number, target: number, start: number): void {
    const { values, multipliers, position, origin, rowPointers, columnIndices } = this;
    const end = rowPointers[first + 1];
    const stride = end - rowPointers[first] - 1;
    const originA = origin[columnIndices[target]];
    const originB = origin[columnIndices[target + 1]];
    const originC = origin[columnIndices[target + 2]];
    const originD = origin[columnIndices[target + 3]];
    for (let at = start; at < end; at += 2) {
      let a0 = 0;
      let b0 = 0;
      let c0 = 0;
      let d0 = 0;
      let a1 = 0;
      let b1 = 0;
      let c1 = 0;
      let d1 = 0;
      for (let k = 0, from = at; k < width; k++) {
        const upper = values[from];
        const lower = values[(from + 1) | 0];
        const a = multipliers[k << 2];
        const b = multipliers[(k << 2) | 1];
        const c = multipliers[(k << 2) | 2];
        const d = multipliers[(k << 2) | 3];
        a0 += a * upper;
        b0 += b * upper;
        c0 += c * upper;
        d0 += d * upper;
        a1 += a * lower;
        b1 += b * lower;
        c1 += c * lower;
        d1 += d * lower;
        from = (from + stride - k) | 0;
      }
      const row0 = position[columnIndices[at]];
      const row1 = position[columnIndices[at + 1]];
      values[originA + row0] -= a0;
      values[originB + row0] -= b0;
      values[originC + row0] -= c0;
      values[originD + row0] -= d0;
      values[originA + row1] -= a1;
      values[originB + row1] -= b1;
      values[originC + row1] -= c1;
      values[originD + row1] -= d1;
    }
  }
}
