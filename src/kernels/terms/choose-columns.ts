import type { Matrix } from "../kernels.js";
import { rowStart } from "../matrix.js";
import { BAND, type ColumnSizes, END_COLUMN, FIRST_COLUMN, LEAST_SQUARE } from "./loops.js";

/** The squared size of each band of one term's columns. */
function bandErrors({ strengths, columnSquares, smallSquares }: ColumnSizes, term: number): Float64Array {
  const errors = new Float64Array(Math.ceil(smallSquares.columns / BAND));
  for (let column = 0; column < smallSquares.columns; column++) {
    const small = smallSquares.data[rowStart(smallSquares, term) + column];
    errors[Math.floor(column / BAND)] += columnSquares.data[columnSquares.offset + column] * small;
  }
  return errors.map((error) => error * (strengths[term] * strengths[term]));
}

export function chooseColumns(choices: Matrix, sizes: ColumnSizes, allowed: number, leastRow: number): void {
  const { smallSquares } = sizes;
  const errors = Array.from({ length: choices.rows }, (_, term) => bandErrors(sizes, term));
  const [from, to] = [errors.map(() => 0), errors.map(({ length }) => length)];
  for (let left = allowed; ; ) {
    let [least, weakest, atStart] = [left, 0, false];
    for (let term = 1; term < choices.rows; term++) {
      if (from[term] === to[term]) continue;
      const [first, last] = [errors[term][from[term]], errors[term][to[term] - 1]];
      if (last <= least) [least, weakest, atStart] = [last, term, false];
      if (first <= least) [least, weakest, atStart] = [first, term, true];
    }
    if (weakest === 0) break;
    left -= least;
    if (atStart) from[weakest]++;
    else to[weakest]--;
  }
  for (let term = 0; term < choices.rows; term++) {
    const [first, end] = [from[term], to[term]].map((band) => Math.min(smallSquares.columns, BAND * band));
    let largest = 0;
    for (let column = first; column < end; column++) {
      const small = smallSquares.data[rowStart(smallSquares, term) + column];
      if (small > largest) largest = small;
    }
    const at = rowStart(choices, term);
    choices.data[at + FIRST_COLUMN] = first;
    choices.data[at + END_COLUMN] = end;
    choices.data[at + LEAST_SQUARE] = term > 0 && largest > 0 ? leastRow / largest : 0;
  }
}
