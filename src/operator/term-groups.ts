import type { Matrix, SparseTerms } from "../kernels/kernels.js";
import { columnRange, isSingle, matrixOf, pickRows, rowRange } from "../kernels/matrix.js";
import type { Addressed } from "../runtime/addresses.js";
import { inRuns, lowerBound, type Span, type WorkerContext } from "../runtime/task.js";

/** Sparse products are made for this many rows and about this many columns at a time, to stay in the cache. */
const RUN_ROWS = 288;
const RUN_COLUMNS = 256;

/** Consecutive terms of one side, stored on one symmetric pattern without its empty rows. */
export interface TermGroup {
  readonly firstTerm: number;
  /** The rows that are not empty; left out when none is. */
  readonly rows?: Int32Array;
  readonly pointers: Int32Array;
  readonly indices: Int32Array;
  /** Each entry's column as a position in `rows`. */
  readonly positions: Int32Array;
  /** A row per entry and a column per term. */
  readonly values: Matrix;
  readonly transposedValues: Matrix;
}

/** All the matrices of one side. */
export interface SideMatrices {
  readonly groups: readonly TermGroup[];
  /** For each row, and for the end, how many nonempty rows of all terms come before it. */
  readonly workBefore: Float64Array;
}

/** How many of the group's rows lie before `row`. */
export function positionOf(group: TermGroup, row: number): number {
  return group.rows ? lowerBound(group.rows, row) : row;
}

export function positionsIn(group: TermGroup, { from, to }: Span): Span {
  return { from: positionOf(group, from), to: positionOf(group, to) };
}

/** The rows of `matrix` that match the group's rows at positions `from` to `to`. */
export function groupRows(group: TermGroup, matrix: Matrix, from: number, to: number): Matrix {
  return group.rows ? pickRows(matrix, group.rows.subarray(from, to)) : rowRange(matrix, from, to);
}

/** Positions `from` to `to` of `count` terms, starting with the side's term number `term`. */
export function groupSlice(
  group: TermGroup,
  { from, to }: Span,
  term: number,
  count: number,
  values: Matrix = group.values,
): SparseTerms {
  return {
    pointers: group.pointers.subarray(from, to + 1),
    indices: group.indices,
    values: columnRange(values, term - group.firstTerm, term - group.firstTerm + count),
  };
}

/** Positions in a row of `Screen.choices`. */
export const FIRST_COLUMN = 0;
export const LAST_COLUMN = 1;
export const LEAST_SQUARE = 2;

/** Which parts of the products `M_i x` are worth making. screening.ts chooses them. */
export interface Screen {
  /** For each term, the columns of `x` to use, and the least squared size of a row of the product. */
  readonly choices: Matrix;
  /** The squared size of each row of `x`, where the side has sparse rows. */
  readonly rowSquares?: Matrix;
}

/** Whether a group's rows are so short that judging one costs little beside its product. */
export function hasSparseRows({ firstTerm, pointers, values }: Addressed<TermGroup> | TermGroup): boolean {
  return firstTerm > 0 && values.columns === 1 && values.rows <= 4 * (pointers.length - 1);
}

let room = { indices: new Int32Array(0), doubles: new Float64Array(0), singles: new Float32Array(0) };

/** A group of one term without the rows whose products would be below `least`. It is valid until the next call. */
function significantRows(group: TermGroup, { from, to }: Span, sizes: Matrix, least: number): TermGroup {
  const { rows, pointers, indices, values } = group;
  const [height, entries] = [to - from, pointers[to] - pointers[from]];
  if (room.doubles.length <= entries) {
    const doubles = new Float64Array(2 * entries + 1);
    room = { indices: new Int32Array(3 * doubles.length), doubles, singles: new Float32Array(doubles.buffer) };
  }
  const [kept, keptValues] = [room.indices, isSingle(values) ? room.singles : room.doubles];
  const [pointersAt, indicesAt] = [height, 2 * height + 1];
  const [{ data, offset }, squares, firstSquare] = [values, sizes.data, sizes.offset];
  let count = 0;
  let used = 0;
  kept[pointersAt] = 0;
  for (let position = from; position < to; position++) {
    const start = pointers[position];
    const end = pointers[position + 1];
    let square = 0;
    for (let entry = start; entry < end; entry++)
      square += data[offset + entry] * data[offset + entry] * squares[firstSquare + indices[entry]];
    if (square < least) continue;
    for (let entry = start; entry < end; entry++, used++) {
      kept[indicesAt + used] = indices[entry];
      keptValues[used] = data[offset + entry];
    }
    kept[count++] = rows ? rows[position] : position;
    kept[pointersAt + count] = used;
  }
  const significant = matrixOf(used, 1, keptValues);
  return {
    ...group,
    rows: kept.subarray(0, count),
    pointers: kept.subarray(pointersAt, pointersAt + count + 1),
    indices: kept.subarray(indicesAt, indicesAt + used),
    values: significant,
  };
}

export interface Products {
  readonly terms: Span;
  readonly x: Matrix;
  readonly termsAtOnce: number;
  readonly transposed: boolean;
  /** Not for transposed products. */
  readonly screen?: Screen;
  /** `products` holds those of consecutive terms from `term` on, side by side, each with these `columns` of `x`. */
  readonly work: (products: Matrix, group: TermGroup, from: number, to: number, term: number, columns: Span) => void;
}

function choice({ choices }: Screen, term: number, what: number): number {
  return choices.data[choices.offset + term * choices.stride + what];
}

/** How many of the terms from `term` on, up to `max`, use the same columns. */
function termsAlike(screen: Screen, term: number, max: number): number {
  const alike = (other: number, what: number): boolean => choice(screen, other, what) === choice(screen, term, what);
  let count = 1;
  while (count < max && alike(term + count, FIRST_COLUMN) && alike(term + count, LAST_COLUMN)) count++;
  return count;
}

/** Calls `work` with the products of `x` and a few of the group's terms, for a run of its rows at a time. */
export function forEachProduct(whole: TermGroup, span: Span, products: Products, worker: WorkerContext): void {
  const { terms, x, termsAtOnce, transposed, screen, work } = products;
  const firstTerm = Math.max(terms.from, whole.firstTerm);
  const endTerm = Math.min(terms.to, whole.firstTerm + whole.values.columns);
  if (firstTerm >= endTerm) return;
  let [group, positions] = [whole, span];
  if (screen?.rowSquares && hasSparseRows(whole)) {
    if (choice(screen, firstTerm, LAST_COLUMN) < choice(screen, firstTerm, FIRST_COLUMN)) return;
    group = significantRows(whole, span, screen.rowSquares, choice(screen, firstTerm, LEAST_SQUARE));
    positions = { from: 0, to: group.pointers.length - 1 };
  }
  const width = Math.min(termsAtOnce, endTerm - firstTerm) * x.columns;
  const values = transposed ? group.transposedValues : group.values;
  inRuns(positions, width <= 48 ? 4 * RUN_ROWS : RUN_ROWS, (from, to) => {
    for (let term = firstTerm, count = 0; term < endTerm; term += count) {
      count = Math.min(termsAtOnce, endTerm - term);
      const columns = { from: 0, to: x.columns };
      if (screen) {
        count = termsAlike(screen, term, count);
        columns.from = choice(screen, term, FIRST_COLUMN);
        columns.to = choice(screen, term, LAST_COLUMN) + 1;
        if (columns.from >= columns.to) continue;
      }
      const used = columnRange(x, columns.from, columns.to);
      const out = worker.scratch(to - from, count * used.columns, x);
      worker.kernels.sparseMultiply(out, groupSlice(group, { from, to }, term, count, values), used);
      work(out, group, from, to, term, columns);
    }
  });
}

export function termsPerRun(x: Matrix): number {
  return Math.max(1, Math.round(RUN_COLUMNS / x.columns));
}
