import type { CsrMatrix } from "../../linalg/csr.js";
import type { Pacer } from "../../support/pacing.js";
import { inRowSlices } from "./sides.js";

/** The magnitudes in a square matrix, node by node. It takes matrices that have not been validated or sorted. */
export class Profile {
  readonly diagonal: Float64Array;
  /** Without the diagonal. */
  readonly rowSums: Float64Array;
  readonly columnSums: Float64Array;
  /** The harmonic mean of the sums of the nonempty rows, which a few huge entries do not move; 0 if there are none. */
  typical = 0;
  /** The least of those sums. */
  least = 0;
  filledRows = 0;
  /** The sums of the magnitudes on either side of the diagonal. */
  below = 0;
  above = 0;
  /** Whether the pointers and indices are in range and all is finite. If not, nothing else here means anything. */
  valid = true;
  private reciprocals = 0;

  constructor(readonly size: number) {
    [this.diagonal, this.rowSums, this.columnSums] = [0, 1, 2].map(() => new Float64Array(size));
  }

  get isDiagonal(): boolean {
    return this.below + this.above === 0;
  }

  /** Measures `matrix`, with its rows and columns multiplied by `scales` if those are given. */
  async measure(
    pacer: Pacer,
    matrix: CsrMatrix,
    scales?: { rows: Float64Array; columns: Float64Array },
  ): Promise<this> {
    this.columnSums.fill(0);
    [this.filledRows, this.below, this.above, this.reciprocals] = [0, 0, 0, 0];
    this.least = Number.POSITIVE_INFINITY;
    this.valid = matrix.rowPointers[0] === 0;
    await inRowSlices(pacer, matrix, (from, to) => this.addRows(matrix, from, to, scales?.rows, scales?.columns));
    this.typical = this.filledRows > 0 ? this.filledRows / this.reciprocals : 0;
    return this;
  }

  private addRows(matrix: CsrMatrix, from: number, to: number, left?: Float64Array, right?: Float64Array): void {
    const { rowPointers, columnIndices, values } = matrix;
    const { size, diagonal, rowSums, columnSums } = this;
    for (let row = from; row < to && this.valid; row++) {
      const end = rowPointers[row + 1];
      let own = 0;
      let below = 0;
      let above = 0;
      if (!(end >= rowPointers[row] && end <= values.length)) own = Number.NaN;
      for (let at = rowPointers[row]; at < end && at < values.length; at++) {
        const column = columnIndices[at];
        const value = left && right ? values[at] * left[row] * right[column] : values[at];
        if (column === row) own += value;
        else if (column >>> 0 >= size) own = Number.NaN;
        else {
          const magnitude = Math.abs(value);
          columnSums[column] += magnitude;
          if (column < row) below += magnitude;
          else above += magnitude;
        }
      }
      diagonal[row] = Math.abs(own);
      rowSums[row] = below + above;
      const sum = diagonal[row] + rowSums[row];
      if (sum === 0) continue;
      if (!(sum < Number.POSITIVE_INFINITY)) this.valid = false;
      this.below += below;
      this.above += above;
      this.filledRows++;
      this.reciprocals += 1 / sum;
      if (sum < this.least) this.least = sum;
    }
  }
}

/** The magnitudes of several terms' matrices, each weighted by the typical size of its partner on the other side. */
export class WeightedSum {
  readonly diagonal: Float64Array;
  readonly rowSums: Float64Array;
  readonly columnSums: Float64Array;
  /** The sums are relative to the first term, whose own size may be out of range. */
  private logUnit: number | undefined;

  constructor(size: number) {
    [this.diagonal, this.rowSums, this.columnSums] = [0, 1, 2].map(() => new Float64Array(size));
  }

  /** Returns the weight. */
  add(own: Profile, partner: Profile): number {
    if (!(own.typical > 0 && partner.typical > 0)) return 0;
    const logSize = Math.log2(own.typical) + Math.log2(partner.typical);
    this.logUnit ??= logSize;
    const weight = 2 ** Math.max(-300, Math.min(300, logSize - this.logUnit)) / own.typical;
    const { diagonal, rowSums, columnSums } = this;
    for (let node = 0; node < own.size; node++) {
      diagonal[node] += weight * own.diagonal[node];
      rowSums[node] += weight * own.rowSums[node];
      columnSums[node] += weight * own.columnSums[node];
    }
    return weight;
  }
}
