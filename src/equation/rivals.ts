import type { Stream } from "../parallel/stream.js";
import { hasNoEmptyRow, hasSignedDiagonal, type Leading } from "./leading-term.js";
import { SIDES, type SideName } from "./side.js";
import { normOf, type Term, traceOf } from "./stored-terms.js";

/** The terms that shifted factorisations are made of, as positions in the list of terms. */
export interface ShiftedTerms {
  readonly first: number;
  readonly second: number;
  readonly members: readonly number[];
  /** On each side, how large the second term's matrix can be beside the first's. */
  readonly reach: Record<SideName, number>;
  /** Whether `reach` is a spectral radius. If not, it is a ratio of norms, and says nothing of small shifts. */
  readonly measured: boolean;
  /** Whether the second term is too strong for the leading term alone to precondition. */
  readonly needed: boolean;
}

const MOST_RIVALS = 256;
/** Strengths, as the spectral radius of a term over the leading term. */
const STRONG_IF_DEFINITE = 1.5;
const STRONG = 4;
const NEGLIGIBLE = 0.1;

/**
 * Measures the other terms against the leading one, `terms[0]`. Terms with empty rows and no trace, like those of a
 * stochastic Galerkin problem, cannot outweigh a definite operator's leading term, and are not measured.
 */
export async function findShiftedTerms(
  stream: Stream,
  terms: readonly Term[],
  scales: readonly Record<SideName, number>[],
  leading: Leading,
): Promise<ShiftedTerms> {
  const rivals = [...terms.keys()]
    .filter((at) => at > 0 && (traceOf(terms[at]) !== 0 || hasNoEmptyRow(terms[at])))
    .slice(0, MOST_RIVALS);
  const byNorms = (first: number, second: number, members: number[], needed: boolean): ShiftedTerms => {
    const norm = (at: number, side: SideName): number => Math.abs(scales[at][side]) * terms[at][side].norm;
    const reach = (side: SideName): number => norm(second, side) / norm(first, side) || 1;
    return { first, second, members, reach: { left: reach("left"), right: reach("right") }, measured: false, needed };
  };
  if (leading.standIn && rivals.length >= 2) {
    const twoDominate = rivals.length === 2 || normOf(terms[rivals[2]]) < NEGLIGIBLE * normOf(terms[rivals[1]]);
    return byNorms(rivals[0], rivals[1], rivals, twoDominate && !leading.singular);
  }
  if (leading.standIn || rivals.length === 0) {
    const second = Math.min(1, terms.length - 1);
    return byNorms(0, second, [...new Set([0, second])], false);
  }

  const requests = SIDES.map((side) => ({
    leading: leading.factors[side],
    matrices: rivals.map((at) => terms[at][side].csr),
  }));
  const radii = await stream.callEach("measureAgainst", requests, "setup");
  const measured = rivals.map((term, at) => {
    const reach = {
      left: radii[0][at] * Math.abs(scales[term].left),
      right: radii[1][at] * Math.abs(scales[term].right),
    };
    return { term, reach, strength: reach.left * reach.right };
  });
  const {
    term: second,
    reach,
    strength,
  } = measured.reduce((best, next) => (next.strength > best.strength ? next : best));
  const members = [
    0,
    ...measured.filter((rival) => rival.term === second || rival.strength > NEGLIGIBLE).map(({ term }) => term),
  ];
  if (!(strength > 0)) return byNorms(0, second, members, false);
  const needed = strength > (hasSignedDiagonal(terms[second]) ? STRONG_IF_DEFINITE : STRONG);
  return { first: 0, second, members, reach, measured: true, needed };
}
