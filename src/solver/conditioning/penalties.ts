// Finds the nodes that a huge diagonal entry holds.
import type { CsrMatrix } from "../../linalg/csr.js";
import { Profile } from "./profile.js";
import { type Both, inRowSlices, nodesWhere, onBothSides, type PacedLoops, type PlainSide } from "./sides.js";
import { MIN_PENALTY } from "./survey.js";

export interface Penalties {
  /** For each node, how many times its penalty outweighs the rest of its equations; 0 if it is not held. */
  readonly ratios: Float64Array;
  /** For each term, the nodes whose diagonal entries stand out. Those of held nodes are the penalties. */
  readonly outsized: readonly Int32Array[];
}

interface Term {
  readonly profile: Profile;
  readonly outsized: Int32Array;
}

/**
 * Whether the marked nodes barely touch the others. A node in small units has a large diagonal entry too, but its
 * couplings are large with it.
 */
async function standApart(
  pacer: PacedLoops,
  matrix: CsrMatrix,
  { diagonal }: Profile,
  marks: Uint8Array,
): Promise<boolean> {
  let apart = true;
  await inRowSlices(pacer, matrix, (from, to) => {
    for (let row = from; row < to; row++) {
      for (let at = matrix.rowPointers[row]; at < matrix.rowPointers[row + 1]; at++) {
        const column = matrix.columnIndices[at];
        if (marks[row] === marks[column]) continue;
        const [held, free] = marks[row] ? [diagonal[row], diagonal[column]] : [diagonal[column], diagonal[row]];
        const coupling = Math.abs(matrix.values[at]);
        if (free > 0 && (coupling / held) * (coupling / free) * MIN_PENALTY > 1) apart = false;
        // Weak couplings along an evenly graded diagonal leave no gap.
        if (coupling > 0 && held < Math.sqrt(MIN_PENALTY) * free) apart = false;
      }
    }
  });
  return apart;
}

function marksOf(size: number, lists: readonly Int32Array[]): Uint8Array {
  const marks = new Uint8Array(size);
  for (const list of lists) for (const node of list) marks[node] = 1;
  return marks;
}

async function examine(pacer: PacedLoops, matrix: CsrMatrix): Promise<Term> {
  const profile = await new Profile(pacer, matrix.rows).measure(matrix);
  const { size, diagonal, rowSums, columnSums, least } = profile;
  // A term may consist of nothing but penalties.
  if (profile.isDiagonal)
    return { profile, outsized: nodesWhere(size, (node) => profile.filledRows < size && diagonal[node] > 0) };
  // Where units differ as well, only the larger ratios tell penalties from other entries.
  for (const ratio of [MIN_PENALTY, MIN_PENALTY ** 2, MIN_PENALTY ** 3]) {
    const outsized = nodesWhere(
      size,
      (node) => diagonal[node] > ratio * Math.max(least, rowSums[node], columnSums[node]),
    );
    if (outsized.length === 0 || (await standApart(pacer, matrix, profile, marksOf(size, [outsized]))))
      return { profile, outsized };
  }
  return { profile, outsized: new Int32Array(0) };
}

/** The most by which a row of `other` exceeds that of `own`, but for the skipped rows. */
function largestRatio(other: Profile, own: Profile, skipped: Uint8Array): number {
  let largest = 0;
  for (let row = 0; row < own.size; row++) {
    const size = other.diagonal[row] + other.rowSums[row];
    if (size > 0 && !skipped[row]) largest = Math.max(largest, size / (own.diagonal[row] + own.rowSums[row]));
  }
  return largest;
}

/** A penalty must outweigh every other term in every column of `U`, but for those that `skipped` marks. */
async function ratiosOf(
  pacer: PacedLoops,
  terms: readonly Term[],
  partners: readonly Term[],
  skipped: Uint8Array,
): Promise<Float64Array> {
  const { size } = terms[0].profile;
  const ratios = new Float64Array(size);
  if (!skipped.includes(0)) return ratios;
  for (const [at, { profile, outsized }] of terms.entries()) {
    const partner = partners[at].profile;
    if (outsized.length === 0 || partner.filledRows < partner.size) continue;
    const rest = new Float64Array(size);
    await pacer.inSlices(terms.length, size + partner.size, (from, to) => {
      for (let other = from; other < to; other++) {
        const weight = largestRatio(partners[other].profile, partner, skipped);
        const { diagonal, rowSums, columnSums } = terms[other].profile;
        const marks = marksOf(size, [terms[other].outsized]);
        for (const node of outsized)
          rest[node] += weight * ((marks[node] ? 0 : diagonal[node]) + Math.max(rowSums[node], columnSums[node]));
      }
    });
    for (const node of outsized) {
      const ratio = profile.diagonal[node] / rest[node];
      if (rest[node] > 0 && ratio >= MIN_PENALTY) ratios[node] = Math.max(ratios[node], ratio);
    }
  }
  return ratios;
}

/** `eligible` says which sides may have held nodes. */
export async function findPenalties(
  pacer: PacedLoops,
  sides: Both<PlainSide>,
  eligible: Both<boolean>,
): Promise<Both<Penalties>> {
  const terms = await onBothSides(async (side) => {
    const list: Term[] = [];
    for (const matrix of sides[side].matrices) {
      const term = await examine(pacer, matrix);
      list.push(eligible[side] ? term : { ...term, outsized: new Int32Array(0) });
    }
    return list;
  });
  const outsized = await onBothSides((side) => terms[side].map((term) => term.outsized));
  const compare = (skipped: Both<Uint8Array>): Promise<Both<Float64Array>> =>
    onBothSides((side) => ratiosOf(pacer, terms[side], terms[1 - side], skipped[1 - side]));
  // Each side's penalties must be left out to see the other's. The second round leaves out only those that are real.
  const likely = await compare(await onBothSides((side) => marksOf(sides[side].rhs.rows, outsized[side])));
  const ratios = await compare(await onBothSides((side) => new Uint8Array(likely[side].map(Math.sign))));
  return onBothSides((side) => ({ ratios: ratios[side], outsized: outsized[side] }));
}
