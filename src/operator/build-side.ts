// Turns one side's CSR matrices into term groups.
import { Block } from "../blocks/block.js";
import type { Matrix } from "../kernels/kernels.js";
import { columnRange, constantColumn, matrixOf, pickRows, rowRange } from "../kernels/matrix.js";
import { inRuns, lowerBound } from "../kernels/spans.js";
import { groupRows, positionsIn, type SideMatrices, type TermGroup } from "../kernels/terms/groups.js";
import type { CsrMatrix } from "../linalg/csr.js";
import type { Addressed } from "../runtime/addresses.js";
import { type Plan, piecesFor, planFor } from "../runtime/partition.js";
import type { Stream } from "../runtime/stream.js";
import { type Piece, rangeOf, type WorkerContext } from "../runtime/task.js";
import { fitsPattern, withSymmetricPattern } from "../sparse/csr-sum.js";
import type { ScaledMatrix } from "../sparse/matrix-family.js";
import type { StoredMatrix } from "../sparse/stored-matrix.js";
import { Side, type SideParts } from "./side.js";

/** The values of this many rows stay in the cache while all of a group's terms pass over them. */
const FILLED_ROWS = 510;
const ONE = Float64Array.of(1);

interface Pattern {
  source: CsrMatrix;
  symmetricPattern: boolean;
  /** Room for the pattern; how much of it is used goes into `counts`. */
  rows: Int32Array;
  pointers: Int32Array;
  indices: Int32Array;
  positions: Int32Array;
}

export const groupingTasks = {
  /** Entry `i` of `fits` becomes 1 when `matrices[i]` can be stored on the pattern of `outer`, else 0. */
  comparePatterns(
    { matrices, outer, fits }: { matrices: CsrMatrix[]; outer: CsrMatrix; fits: Matrix },
    piece: Piece,
    { preparation }: WorkerContext,
  ): void {
    const { from, to } = rangeOf(matrices.length, piece);
    for (let at = from; at < to; at++)
      fits.data[fits.offset + at] = Number(fitsPattern(matrices[at], outer, preparation));
  },

  /** Row `i` of `counts` gets the numbers of rows and entries of pattern `i`. */
  layOutPatterns(
    { patterns, counts }: { patterns: Pattern[]; counts: Matrix },
    piece: Piece,
    { preparation }: WorkerContext,
  ): void {
    const { from, to } = rangeOf(patterns.length, piece);
    for (let at = from; at < to; at++) {
      const { source, symmetricPattern, rows, pointers, indices, positions } = patterns[at];
      const pattern = symmetricPattern ? source : withSymmetricPattern(source);
      const count = preparation.listRows(rows, pointers, positions, pattern);
      indices.set(pattern.columnIndices.subarray(0, pointers[count]));
      counts.data.set([count, pointers[count]], counts.offset + at * counts.stride);
    }
  },

  /** Fills the values of a share of the rows with `scales[i] sources[i]`, and counts each row's terms into `workBefore[row + 1]`. */
  fillGroups(
    { side, sources, scales }: { side: SideMatrices; sources: CsrMatrix[]; scales: number[] },
    piece: Piece,
    { kernels, preparation }: WorkerContext,
  ): void {
    const work = matrixOf(side.workBefore.length - 1, 1, side.workBefore.subarray(1));
    const rows = rangeOf(work.rows, piece);
    kernels.clear(rowRange(work, rows.from, rows.to));
    for (const group of side.groups) {
      const { pointers, values, firstTerm } = group;
      const { from, to } = positionsIn(group, rows);
      inRuns({ from, to }, values.columns > 1 ? FILLED_ROWS : to - from, (start, end) => {
        kernels.clear(rowRange(values, pointers[start], pointers[end]));
        for (let column = 0, term = firstTerm; column < values.columns; column++, term++)
          preparation.addEntries(
            columnRange(values, column, column + 1),
            group,
            start,
            end,
            sources[term],
            scales[term],
          );
      });
      const ones = constantColumn(to - from, ONE);
      kernels.axpby(groupRows(group, work, from, to), values.columns, ones, 1);
    }
  },

  /** `out` becomes the column sums of `sum_i factors[i] |M_i|`. */
  sumColumns(
    { side, factors, out }: { side: SideMatrices; factors: number[]; out: Float64Array },
    piece: Piece,
    { preparation }: WorkerContext,
  ): void {
    const rows = rangeOf(out.length, piece);
    const sums = matrixOf(out.length, 1, out.fill(0, rows.from, rows.to));
    const byTerm = Float64Array.from(factors);
    for (const group of side.groups) {
      const { from, to } = positionsIn(group, rows);
      const [pointers, weights] = [group.pointers.subarray(from, to + 1), byTerm.subarray(group.firstTerm)];
      preparation.addMagnitudes(groupRows(group, sums, from, to), pointers, group.transposedValues, weights);
    }
  },

  accumulateWork({ side: { workBefore } }: { side: SideMatrices }, _: Piece, { preparation }: WorkerContext): void {
    workBefore[0] = 0;
    preparation.accumulate(workBefore);
  },

  transposeGroup({ group }: { group: TermGroup }, piece: Piece, worker: WorkerContext): void {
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
    worker.kernels.axpby({ ...out, rows: mirrors.length }, 1, pickRows(values, mirrors), 0);
  },
};

/** A term joins the leading term's pattern only if it fills this much of it. */
const MIN_FILL = 0.7;

function setupPlan(entries: number, max: number): Plan {
  const work = { flops: 0, elements: 20 * entries };
  return planFor("setup", work, Math.min(max, piecesFor(work, 16)));
}

function entriesOf(matrices: readonly StoredMatrix[]): number {
  return matrices.reduce((sum, { entries }) => sum + entries, 0);
}

/** How many terms, from the first on, share the first one's pattern. */
async function sharingPattern(stream: Stream, matrices: readonly StoredMatrix[]): Promise<number> {
  const [leading] = matrices;
  const unlike = matrices.findIndex(({ entries }) => entries > leading.entries || entries < MIN_FILL * leading.entries);
  const candidates = unlike < 0 ? matrices : matrices.slice(0, unlike);
  if (candidates.length <= 1) return 1;
  using fits = Block.allocate(stream, 1, candidates.length);
  const args = { matrices: candidates.map(({ csr }) => csr), outer: leading.csr, fits };
  stream.add(groupingTasks.comparePatterns, args, setupPlan(entriesOf(candidates), candidates.length));
  const misfit = (await fits.read()).indexOf(0);
  return misfit < 0 ? candidates.length : misfit;
}

async function layOutGroups(stream: Stream, matrices: readonly StoredMatrix[]): Promise<Addressed<TermGroup>[]> {
  const shared = await sharingPattern(stream, matrices);
  const firstTerms = [0, ...Array.from({ length: matrices.length - shared }, (_, at) => shared + at)];
  const size = matrices[0].csr.rows;
  const patterns = firstTerms.map((term) => {
    const { csr, entries, symmetricPattern } = matrices[term];
    const room = symmetricPattern ? entries : 2 * entries;
    const lengths = [Math.min(size, room), Math.min(size, room) + 1, room, room];
    const [rows, pointers, indices, positions] = lengths.map((length) => stream.list(length, "index"));
    return { source: csr, symmetricPattern: symmetricPattern === 1, rows, pointers, indices, positions };
  });
  using table = Block.allocate(stream, patterns.length, 2);
  stream.add(
    groupingTasks.layOutPatterns,
    { patterns, counts: table },
    setupPlan(size * patterns.length, patterns.length),
  );
  const counts = await table.read();
  return patterns.map((pattern, at) => {
    const [rows, entries] = [counts[2 * at], counts[2 * at + 1]];
    const members = matrices.slice(firstTerms[at], firstTerms[at + 1]);
    const indices = pattern.indices.first(entries);
    if (rows === size) pattern.positions[Symbol.dispose]();
    const values = Block.allocate(stream, entries, members.length);
    return {
      firstTerm: firstTerms[at],
      rows: rows < size ? pattern.rows.first(rows) : undefined,
      pointers: pattern.pointers.first(rows + 1),
      indices,
      positions: rows < size ? pattern.positions.first(entries) : indices,
      values,
      transposedValues: members.every(({ symmetric }) => symmetric)
        ? values
        : Block.allocate(stream, entries, members.length),
    };
  });
}

/** Each of `weightings` has a factor per term, and gives one of the side's `rowWeights`. */
export async function buildSide(
  stream: Stream,
  terms: readonly ScaledMatrix[],
  rhs: Block,
  firstTerm: number,
  weightings: readonly (readonly number[])[],
): Promise<Side> {
  const stored = terms.map(({ matrix }) => matrix);
  const size = rhs.rows;
  const matrices = { groups: await layOutGroups(stream, stored), workBefore: stream.list(size + 1, "double") };
  const filling = {
    side: matrices,
    sources: stored.map(({ csr }) => csr),
    scales: terms.map(({ scale }) => scale),
  };
  stream.add(groupingTasks.fillGroups, filling, setupPlan(entriesOf(stored), size));
  stream.add(groupingTasks.accumulateWork, { side: matrices }, { phase: "setup" });
  for (const group of matrices.groups) {
    if (group.transposedValues !== group.values)
      stream.add(groupingTasks.transposeGroup, { group }, setupPlan(group.values.rows * group.values.columns, size));
  }
  const rowWeights = weightings.map((factors) => {
    const out = stream.list(size, "double");
    stream.add(groupingTasks.sumColumns, { side: matrices, factors, out }, setupPlan(entriesOf(stored) / 4, size));
    return new Block(stream, out.asColumn());
  });
  const { matrix, scale } = terms[0];
  const parts: SideParts = {
    terms: terms.length,
    firstTerm,
    symmetric: stored.every(({ symmetric }) => symmetric),
    leadingIsIdentity: matrix.entries === size && matrix.norm * Math.abs(scale) === 1 && matrix.trace * scale === size,
    termNorms: terms.map((term) => Math.abs(term.scale) * term.matrix.norm),
    rhs,
    rowWeights,
  };
  return new Side(matrices, parts);
}
