// Tasks that turn CSR matrices into term groups.
import type { Matrix } from "../../src/kernels/kernels.js";
import { columnRange, constantColumn, matrixOf, pickRows, rowRange, rowStart } from "../../src/kernels/matrix.js";
import type { CsrMatrix } from "../../src/linalg/csr.js";
import { withSymmetricPattern } from "../../src/linalg/csr-sum.js";
import { groupRows, lowerBound, positionsIn, type SideMatrices, type TermGroup } from "../../src/linalg/term-groups.js";
import type { Piece, Workbench } from "../workbench.js";
import { rangeOf } from "./pieces.js";

export interface Pattern {
  source: CsrMatrix;
  symmetricPattern: boolean;
  /** Room for the pattern; how much of it is used goes into `counts`. */
  rows: Int32Array;
  pointers: Int32Array;
  indices: Int32Array;
  positions: Int32Array;
}

/** Row `i` of `counts` gets the numbers of rows and entries of pattern `i`. */
export function layOutPatterns(
  { patterns, counts }: { patterns: Pattern[]; counts: Matrix },
  piece: Piece,
  { preparation }: Workbench,
): void {
  const { from, to } = rangeOf(patterns.length, piece);
  for (let at = from; at < to; at++) {
    const { source, symmetricPattern, rows, pointers, indices, positions } = patterns[at];
    const pattern = symmetricPattern ? source : withSymmetricPattern(source);
    const count = preparation.listRows(rows, pointers, positions, pattern);
    indices.set(pattern.columnIndices.subarray(0, pointers[count]));
    counts.data.set([count, pointers[count]], counts.offset + at * counts.stride);
  }
}

const ONE = Float64Array.of(1);

/** Fills the values of a share of the rows with `scales[i] sources[i]`, and counts each row's terms into `workBefore[row + 1]`. */
export function fillGroups(
  { side, sources, scales }: { side: SideMatrices; sources: CsrMatrix[]; scales: number[] },
  piece: Piece,
  { kernels, preparation }: Workbench,
): void {
  const work = matrixOf(side.workBefore.length - 1, 1, side.workBefore.subarray(1));
  const rows = rangeOf(work.rows, piece);
  kernels.clear(rowRange(work, rows.from, rows.to));
  for (const group of side.groups) {
    const { pointers, values, firstTerm } = group;
    const { from, to } = positionsIn(group, rows);
    values.data.fill(0, rowStart(values, pointers[from]), rowStart(values, pointers[to]));
    for (let column = 0, term = firstTerm; column < values.columns; column++, term++)
      preparation.addEntries(columnRange(values, column, column + 1), group, from, to, sources[term], scales[term]);
    const ones = constantColumn(to - from, ONE);
    kernels.combine(groupRows(group, work, from, to), values.columns, ones, 1);
  }
}

/** `out` becomes the column sums of `sum_i factors[i] |M_i|`. */
export function sumColumns(
  { side, factors, out }: { side: SideMatrices; factors: number[]; out: Float64Array },
  piece: Piece,
  { preparation }: Workbench,
): void {
  const rows = rangeOf(out.length, piece);
  const sums = matrixOf(out.length, 1, out.fill(0, rows.from, rows.to));
  const byTerm = Float64Array.from(factors);
  for (const group of side.groups) {
    const { from, to } = positionsIn(group, rows);
    const [pointers, weights] = [group.pointers.subarray(from, to + 1), byTerm.subarray(group.firstTerm)];
    preparation.addMagnitudes(groupRows(group, sums, from, to), pointers, group.transposedValues, weights);
  }
}

export function accumulateWork({ side: { workBefore } }: { side: SideMatrices }): void {
  workBefore[0] = 0;
  for (let row = 1; row < workBefore.length; row++) workBefore[row] += workBefore[row - 1];
}

export function transposeGroup({ group }: { group: TermGroup }, piece: Piece, bench: Workbench): void {
  const { rows, pointers, indices, positions, values, transposedValues } = group;
  const { from, to } = rangeOf(pointers.length - 1, piece);
  const mirrors = new Int32Array(pointers[to] - pointers[from]);
  for (let position = from; position < to; position++) {
    for (let entry = pointers[position]; entry < pointers[position + 1]; entry++) {
      const [start, end] = [pointers[positions[entry]], pointers[positions[entry] + 1]];
      mirrors[entry - pointers[from]] =
        start + lowerBound(indices.subarray(start, end), rows ? rows[position] : position);
    }
  }
  const out = { ...transposedValues, offset: transposedValues.offset + pointers[from] * transposedValues.stride };
  bench.kernels.combine({ ...out, rows: mirrors.length }, 1, pickRows(values, mirrors), 0);
}
