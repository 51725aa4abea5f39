import type { TermGroup } from "../linalg/term-groups.js";
import type { Addressed, Block } from "../parallel/block.js";
import { type Plan, piecesFor, planFor } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import { Side, type SideParts } from "./side.js";
import type { StoredMatrix } from "./stored-terms.js";

/** One term of a side: `scale matrix`. */
export interface SideTerm {
  readonly matrix: StoredMatrix;
  readonly scale: number;
}

/** A term joins the leading term's pattern only if it fills this much of it. */
const LEAST_FILL = 0.7;

function setupPlan(entries: number, most: number): Plan {
  const work = { flops: 0, elements: 20 * entries };
  return planFor("setup", work, Math.min(most, piecesFor(work, 16)));
}

function entriesOf(matrices: readonly StoredMatrix[]): number {
  return matrices.reduce((sum, { entries }) => sum + entries, 0);
}

/** How many terms, from the first on, share the first one's pattern. */
async function sharingPattern(stream: Stream, matrices: readonly StoredMatrix[]): Promise<number> {
  const [leading] = matrices;
  const unlike = matrices.findIndex(
    ({ entries }) => entries > leading.entries || entries < LEAST_FILL * leading.entries,
  );
  const candidates = unlike < 0 ? matrices : matrices.slice(0, unlike);
  if (candidates.length <= 1) return 1;
  using fits = stream.block(1, candidates.length);
  const args = { matrices: candidates.map(({ csr }) => csr), outer: leading.csr, fits };
  stream.add("comparePatterns", args, setupPlan(entriesOf(candidates), candidates.length));
  const misfit = (await stream.read(fits)).indexOf(0);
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
  using table = stream.block(patterns.length, 2);
  stream.add("layOutPatterns", { patterns, counts: table }, setupPlan(size * patterns.length, patterns.length));
  const counts = await stream.read(table);
  return patterns.map((pattern, at) => {
    const [rows, entries] = [counts[2 * at], counts[2 * at + 1]];
    const members = matrices.slice(firstTerms[at], firstTerms[at + 1]);
    const indices = pattern.indices.first(entries);
    if (rows === size) pattern.positions[Symbol.dispose]();
    const values = stream.block(entries, members.length);
    return {
      firstTerm: firstTerms[at],
      rows: rows < size ? pattern.rows.first(rows) : undefined,
      pointers: pattern.pointers.first(rows + 1),
      indices,
      positions: rows < size ? pattern.positions.first(entries) : indices,
      values,
      transposedValues: members.every(({ symmetric }) => symmetric) ? values : stream.block(entries, members.length),
    };
  });
}

/** Each of `weightings` has a factor per term, and gives one of the side's `rowWeights`. */
export async function buildSide(
  stream: Stream,
  terms: readonly SideTerm[],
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
  stream.add("fillGroups", filling, setupPlan(entriesOf(stored), size));
  stream.add("accumulateWork", { side: matrices }, { phase: "setup" });
  for (const group of matrices.groups) {
    if (group.transposedValues !== group.values)
      stream.add("transposeGroup", { group }, setupPlan(group.values.size, size));
  }
  const rowWeights = weightings.map((factors) => {
    const out = stream.list(size, "double");
    stream.add("sumColumns", { side: matrices, factors, out }, setupPlan(entriesOf(stored) / 4, size));
    return out.asColumn();
  });
  const { matrix, scale } = terms[0];
  const parts: SideParts = {
    matrices,
    terms: terms.length,
    firstTerm,
    symmetric: stored.every(({ symmetric }) => symmetric),
    leadingIsIdentity: matrix.entries === size && matrix.norm * Math.abs(scale) === 1 && matrix.trace * scale === size,
    termNorms: terms.map((term) => Math.abs(term.scale) * term.matrix.norm),
    rhs,
    rowWeights,
  };
  return new Side(stream, parts);
}
