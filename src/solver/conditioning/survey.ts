// One pass over the matrices, which is all that a well-scaled equation without held nodes pays.
import { Profile, WeightedSum } from "./profile.js";
import { type Both, onBothSides, type PacedLoops, type PlainSide } from "./sides.js";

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
  /** Whether some term has no zero on the diagonal of either side, and so reaches all of `U`. */
  hasWholeTerm = false;
  isDiagonal = true;
  mayHavePenalties = false;
  /** The most by which a diagonal entry outweighs both the rest of its row and the least row of its matrix. */
  dominance = 0;
  /** Whether a node's row and column differ greatly in some term. */
  isLopsided = false;
  /** The least ratio of largest to smallest entry, over the terms' diagonals that have no zero. */
  diagonalSpread = Number.POSITIVE_INFINITY;
  private readonly marks: Int32Array;

  constructor(
    private readonly pacer: PacedLoops,
    readonly size: number,
  ) {
    this.sum = new WeightedSum(pacer, size);
    this.marks = new Int32Array(2 * size);
    [this.rowTerms, this.columnTerms] = [this.marks.subarray(0, size), this.marks.subarray(size)];
  }

  /** The most by which a diagonal entry of `sum` outweighs the rest of its row. It is cheap, and rules most sides out. */
  dominanceInSum(): number {
    const extremes = new Float64Array(4);
    this.pacer.loops.preparation.compareMagnitudes(extremes, this.marks.slice(), this.sum.sums, 0, 0);
    return extremes[2];
  }

  /** Returns whether the diagonal has no zero. */
  add(term: number, own: Profile, partner: Profile): boolean {
    if (own.filledRows === 0 || partner.filledRows === 0) return false;
    this.sum.add(own, partner);
    const extremes = new Float64Array(4);
    this.pacer.loops.preparation.compareMagnitudes(extremes, this.marks, own.sums, term % 32, own.least);
    const [smallest, largest, dominance, imbalance] = extremes;
    this.couplesBothWays ||= own.couplesBothWays;
    this.isDiagonal &&= own.isDiagonal;
    this.dominance = Math.max(this.dominance, dominance);
    this.isLopsided ||= imbalance > MAX_IMBALANCE;
    if (partner.filledRows === partner.size)
      this.mayHavePenalties ||= own.isDiagonal ? smallest === 0 : dominance > MIN_PENALTY;
    if (smallest > 0) this.diagonalSpread = Math.min(this.diagonalSpread, largest / smallest);
    return smallest > 0;
  }
}

/** Shows `visit` the profiles of each term in turn, in memory that is reused. Returns whether all were valid. */
export async function visitTerms(
  pacer: PacedLoops,
  sides: Both<PlainSide>,
  visit: (term: number, profiles: Both<Profile>) => void | Promise<void>,
  scales?: Both<Parameters<Profile["measure"]>[1]>,
): Promise<boolean> {
  const profiles = await onBothSides((side) => new Profile(pacer, sides[side].rhs.rows));
  for (const term of sides[0].matrices.keys()) {
    await onBothSides((side) => profiles[side].measure(sides[side].matrices[term], scales?.[side]));
    if (!profiles.every(({ valid }) => valid)) return false;
    await visit(term, profiles);
  }
  return true;
}

/** Undefined if a matrix is not valid. The solver's own check then names the entry. */
export async function surveySides(pacer: PacedLoops, sides: Both<PlainSide>): Promise<Both<Survey> | undefined> {
  const surveys = await onBothSides((side) => new Survey(pacer, sides[side].rhs.rows));
  const valid = await visitTerms(pacer, sides, (term, [left, right]) => {
    const whole = [surveys[0].add(term, left, right), surveys[1].add(term, right, left)];
    for (const survey of surveys) survey.hasWholeTerm ||= !whole.includes(false);
  });
  return valid ? surveys : undefined;
}
