// Tasks that turn CSR matrices into term groups.
import type { Matrix } from "../../src/kernels/kernels.js";
import { pickRows } from "../../src/kernels/matrix.js";
import type { CsrMatrix } from "../../src/linalg/csr.js";
import { withSymmetricPattern } from "../../src/linalg/csr-sum.js";
import { lowerBound, positionOf, type SideMatrices, type TermGroup } from "../../src/linalg/term-groups.js";
import type { Piece, Workbench } from "../workbench.js";
import { rangeOf } from "./pieces.js";

export interface Pattern {
  source: CsrMatrix;
  symmetricPattern: boolean;
  /** Room for the pattern; how much of it is used goes into `counts`. */
  rows: Int32Array;
  pointers: Int32Array;
  indices: Int32Array;
}

/** Row `i` of `counts` gets the numbers of rows and entries of pattern `i`. */
export function layOutPatterns({ patterns, counts }: { patterns: Pattern[]; counts: Matrix }, piece: Piece): void {
  const [from, to] = rangeOf(patterns.length, piece);
  for (let at = from; at < to; at++) {
    const { source, symmetricPattern, rows, pointers, indices } = patterns[at];
    const { rowPointers, columnIndices } = symmetricPattern ? source : withSymmetricPattern(source);
    let count = 0;
    pointers[0] = 0;
    for (let row = 0; row < source.rows; row++) {
      if (rowPointers[row + 1] === rowPointers[row]) continue;
      rows[count++] = row;
      pointers[count] = rowPointers[row + 1];
    }
    indices.set(columnIndices.subarray(0, pointers[count]));
    counts.data.set([count, pointers[count]], counts.offset + at * counts.stride);
  }
}

/** Fills the values of a share of the rows with `scales[i] sources[i]`, and counts each row's terms into `workBefore[row + 1]`. */
export function fillGroups(
  { side, sources, scales }: { side: SideMatrices; sources: CsrMatrix[]; scales: number[] },
  piece: Piece,
): void {
  const [firstRow, endRow] = rangeOf(side.workBefore.length - 1, piece);
  side.workBefore.fill(0, firstRow + 1, endRow + 1);
  for (const group of side.groups) {
    const [from, to] = [positionOf(group, firstRow), positionOf(group, endRow)];
    const { data, offset, stride, columns } = group.values;
    data.fill(0, offset + group.pointers[from] * stride, offset + group.pointers[to] * stride);
    for (let column = 0, term = group.firstTerm; column < columns; column++, term++)
      fillTerm(group, column, from, to, sources[term], scales[term]);
    for (let at = from; at < to; at++) side.workBefore[(group.rows ? group.rows[at] : at) + 1] += columns;
    if (!group.rows) continue;
    for (let entry = group.pointers[from]; entry < group.pointers[to]; entry++)
      group.positions[entry] = lowerBound(group.rows, group.indices[entry]);
  }
}

function fillTerm(
  { rows, pointers, indices, values: { data, offset, stride } }: TermGroup,
  column: number,
  from: number,
  to: number,
  { rowPointers, columnIndices, values }: CsrMatrix,
  scale: number,
): void {
  for (let position = from; position < to; position++) {
    const row = rows ? rows[position] : position;
    let entry = pointers[position];
    for (let at = rowPointers[row], end = rowPointers[row + 1]; at < end; at++, entry++) {
      while (indices[entry] < columnIndices[at]) entry++;
      data[offset + entry * stride + column] = scale * values[at];
    }
  }
}

/** `out` becomes the column sums of `sum_i factors[i] |M_i|`. */
export function sumColumns(
  { side, factors, out }: { side: SideMatrices; factors: number[]; out: Float64Array },
  piece: Piece,
): void {
  const [firstRow, endRow] = rangeOf(out.length, piece);
  out.fill(0, firstRow, endRow);
  const byTerm = Float64Array.from(factors);
  for (const group of side.groups)
    addColumnSums(out, group, positionOf(group, firstRow), positionOf(group, endRow), byTerm);
}

function addColumnSums(out: Float64Array, group: TermGroup, from: number, to: number, factors: Float64Array): void {
  const { rows, pointers, firstTerm } = group;
  const { data, offset, stride, columns } = group.transposedValues;
  for (let position = from; position < to; position++) {
    let sum = 0;
    for (
      let at = offset + pointers[position] * stride, end = offset + pointers[position + 1] * stride;
      at < end;
      at += stride
    ) {
      for (let column = 0; column < columns; column++) sum += factors[firstTerm + column] * Math.abs(data[at + column]);
    }
    out[rows ? rows[position] : position] += sum;
  }
}

export function accumulateWork({ side: { workBefore } }: { side: SideMatrices }): void {
  workBefore[0] = 0;
  for (let row = 1; row < workBefore.length; row++) workBefore[row] += workBefore[row - 1];
}

export function transposeGroup({ group }: { group: TermGroup }, piece: Piece, bench: Workbench): void {
  const { rows, pointers, indices, positions, values, transposedValues } = group;
  const [from, to] = rangeOf(pointers.length - 1, piece);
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
