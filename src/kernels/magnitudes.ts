// The loops that look at the sizes of a matrix's entries, node by node. The native ones do the same.

/** It need not have been validated or sorted. */
interface UncheckedRows {
  readonly rowPointers: ArrayLike<number>;
  readonly columnIndices: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

export interface MagnitudeLoops {
  /**
   * For rows `from` to `to`, with each entry times its row's and its column's scale unless those lists are empty.
   * The first third of `sums` gets the diagonal's magnitudes, the second the sums of the others in each row, and the
   * third is raised by those in each column. `totals` is brought up to date: the sums below and above the diagonal,
   * the count of nonempty rows, the sum of the reciprocals of their sums, and the least of their sums. Returns false
   * at a pointer or index out of range, or a sum that is not finite.
   */
  sumMagnitudes(
    matrix: UncheckedRows,
    sums: Float64Array,
    totals: Float64Array,
    from: number,
    to: number,
    rowScales: Float64Array,
    columnScales: Float64Array,
  ): boolean;
  /**
   * From those `sums`: sets bit `bit` in the first half of `marks` for the nonempty rows, and in the second for the
   * nonempty columns. `extremes` gets the smallest and the largest diagonal entry, the largest ratio of one to the rest
   * of its row or to `least` if that is more, and the largest ratio between a node's row and its column.
   */
  compareMagnitudes(extremes: Float64Array, marks: Int32Array, sums: Float64Array, bit: number, least: number): void;
}

export const portableMagnitudes: MagnitudeLoops = {
  sumMagnitudes({ rowPointers, columnIndices, values }, sums, totals, from, to, rowScales, columnScales) {
    const size = rowPointers.length - 1;
    for (let row = from; row < to; row++) {
      const [start, end] = [rowPointers[row], rowPointers[row + 1]];
      if (!(start >= 0 && start <= end && end <= values.length)) return false;
      let own = 0;
      let below = 0;
      let above = 0;
      for (let at = start; at < end; at++) {
        const column = columnIndices[at];
        if (column >>> 0 >= size) return false;
        const value = rowScales.length > 0 ? values[at] * rowScales[row] * columnScales[column] : values[at];
        if (column === row) {
          own += value;
          continue;
        }
        sums[2 * size + column] += Math.abs(value);
        if (column < row) below += Math.abs(value);
        else above += Math.abs(value);
      }
      sums[row] = Math.abs(own);
      sums[size + row] = below + above;
      const sum = sums[row] + sums[size + row];
      if (sum === 0) continue;
      if (!(sum < Number.POSITIVE_INFINITY)) return false;
      totals[0] += below;
      totals[1] += above;
      totals[2] += 1;
      totals[3] += 1 / sum;
      totals[4] = Math.min(totals[4], sum);
    }
    return true;
  },

  compareMagnitudes(extremes, marks, sums, bit, least) {
    const size = marks.length >> 1;
    let [smallest, largest, dominance, imbalance] = [Number.POSITIVE_INFINITY, 0, 0, 1];
    for (let node = 0; node < size; node++) {
      const entry = sums[node];
      const row = entry + sums[size + node];
      const column = entry + sums[2 * size + node];
      if (row > 0) marks[node] |= 1 << bit;
      if (column > 0) marks[size + node] |= 1 << bit;
      smallest = Math.min(smallest, entry);
      largest = Math.max(largest, entry);
      const rest = Math.max(sums[size + node], least);
      const longer = Math.max(row, column);
      const shorter = Math.min(row, column);
      if (entry > dominance * rest) dominance = entry / rest;
      if (longer > imbalance * shorter) imbalance = longer / shorter;
    }
    extremes.set([smallest, largest, dominance, imbalance]);
  },
};
