// One pass over the matrices, which is all that a well-scaled equation without held nodes pays.
import type { Pacer } from "../../support/pacing.js";
import { Profile, WeightedSum } from "./profile.js";
import { type Both, onBothSides, type PlainSide } from "./sides.js";

/** A penalty outweighs the rest of its row by this much. Eliminating it changes `U` by about the reciprocal. */
export const MIN_PENALTY = 1e7;
/** Convection and one-sided differences leave a node's row and column well within this ratio. */
const MAX_IMBALANCE = 8;

export class Survey {
  readonly sum: WeightedSum;
  /** Bit `t % 32` is set where term `t` has an entry in the row, or in the column. */
  readonly rowTerms: Int32Array;
  readonly columnTerms: Int32Array;
  /** Whether a term has entries on both sides of its diagonal, as one on a mesh has. */
  couplesBothWays = false;
  isDiagonal = true;
  mayHavePenalties = false;
  /** Whether a node's row and column differ greatly in some term. */
  isLopsided = false;
  /** The least ratio of largest to smallest entry, over the terms' diagonals that have no zero. */
  diagonalSpread = Number.POSITIVE_INFINITY;

  constructor(readonly size: number) {
    this.sum = new WeightedSum(size);
    [this.rowTerms, this.columnTerms] = [new Int32Array(size), new Int32Array(size)];
  }

  add(term: number, own: Profile, partner: Profile): void {
    if (own.filledRows === 0 || partner.filledRows === 0) return;
    this.sum.add(own, partner);
    const { diagonal, rowSums, columnSums, least } = own;
    const { size, rowTerms, columnTerms } = this;
    const bit = 1 << term;
    let smallest = Number.POSITIVE_INFINITY;
    let largest = 0;
    let outsized = false;
    let lopsided = false;
    for (let node = 0; node < size; node++) {
      const entry = diagonal[node];
      const row = entry + rowSums[node];
      const column = entry + columnSums[node];
      if (row > 0) rowTerms[node] |= bit;
      if (column > 0) columnTerms[node] |= bit;
      if (row > MAX_IMBALANCE * column || column > MAX_IMBALANCE * row) lopsided = true;
      if (entry > MIN_PENALTY * least && entry > MIN_PENALTY * rowSums[node]) outsized = true;
      if (entry < smallest) smallest = entry;
      if (entry > largest) largest = entry;
    }
    this.couplesBothWays ||= own.below > 0 && own.above > 0;
    this.isDiagonal &&= own.isDiagonal;
    this.isLopsided ||= lopsided;
    if (partner.filledRows === partner.size) this.mayHavePenalties ||= own.isDiagonal ? smallest === 0 : outsized;
    if (smallest > 0) this.diagonalSpread = Math.min(this.diagonalSpread, largest / smallest);
  }
}

/** Shows `visit` the profiles of each term in turn, in memory that is reused. Returns whether all were valid. */
export async function visitTerms(
  pacer: Pacer,
  sides: Both<PlainSide>,
  visit: (term: number, profiles: Both<Profile>) => void | Promise<void>,
  scales?: Both<Parameters<Profile["measure"]>[2]>,
): Promise<boolean> {
  const profiles = await onBothSides((side) => new Profile(sides[side].rhs.rows));
  for (const term of sides[0].matrices.keys()) {
    await onBothSides((side) => profiles[side].measure(pacer, sides[side].matrices[term], scales?.[side]));
    if (!profiles.every(({ valid }) => valid)) return false;
    await visit(term, profiles);
  }
  return true;
}

/** Undefined if a matrix is not valid. The solver's own check then names the entry. */
export async function surveySides(pacer: Pacer, sides: Both<PlainSide>): Promise<Both<Survey> | undefined> {
  const surveys = await onBothSides((side) => new Survey(sides[side].rhs.rows));
  const valid = await visitTerms(pacer, sides, (term, [left, right]) => {
    surveys[0].add(term, left, right);
    surveys[1].add(term, right, left);
  });
  return valid ? surveys : undefined;
}
