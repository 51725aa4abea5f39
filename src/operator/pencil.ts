import type { Stream } from "../runtime/stream.js";
import { squaredSpectralRadii } from "../sparse/power-method.js";
import { hasNoEmptyRow, hasSignedDiagonal, type Leading } from "./leading-term.js";
import { SIDES, type SideName } from "./side.js";
import { normOf, type Term, traceOf } from "./terms.js";

/** The two strongest terms, as positions in the list of terms. */
export interface Pencil {
  readonly first: number;
  readonly second: number;
  /** These two, and the others that are not negligible beside them. */
  readonly members: readonly number[];
  /** On each side, that of the first term's inverse times the second term's matrix. */
  readonly spectralRadius: Record<SideName, number>;
  /** If not, `spectralRadius` is only a ratio of norms, and says nothing of small shifts. */
  readonly measured: boolean;
  /** Above 1, the second term is too strong for the leading term alone to precondition. */
  readonly strength: number;
  /** How many terms matter, these two included. */
  readonly strongTerms: number;
}

const MAX_MEASURED = 256;
const POWER_STEPS = 8;
/** Spectral radii of a term over the leading term. */
const STRONG_IF_DEFINITE = 1.5;
const STRONG = 4;
/** A term with less than this share of the second one's radius is weak beside the two, as in bilinear control. */
const DWARFED = 1e-3;
const NEGLIGIBLE = 0.1;

/**
 * Measures the other terms against the leading one, `terms[0]`. Terms with empty rows and no trace, like those of a
 * stochastic Galerkin problem, cannot outweigh a definite operator's leading term, and are not measured.
 */
export async function findPencil(
  stream: Stream,
  terms: readonly Term[],
  scales: readonly Record<SideName, number>[],
  leading: Leading,
): Promise<Pencil> {
  const others = [...terms.keys()]
    .filter((at) => at > 0 && (traceOf(terms[at]) !== 0 || hasNoEmptyRow(terms[at])))
    .slice(0, MAX_MEASURED);
  const byNorms = (first: number, second: number, members: number[], strength = 0): Pencil => {
    const norm = (at: number, side: SideName): number => Math.abs(scales[at][side]) * terms[at][side].norm;
    const [left, right] = SIDES.map((side) => norm(second, side) / norm(first, side) || 1);
    return {
      first,
      second,
      members,
      spectralRadius: { left, right },
      measured: false,
      strength,
      strongTerms: strength > 0 ? 2 : members.length,
    };
  };
  if (leading.isSurrogate && others.length >= 2) {
    const twoDominate = others.length === 2 || normOf(terms[others[2]]) < NEGLIGIBLE * normOf(terms[others[1]]);
    return byNorms(others[0], others[1], others, twoDominate && !leading.singular ? Number.POSITIVE_INFINITY : 0);
  }
  if (leading.isSurrogate || others.length === 0) {
    const second = Math.min(1, terms.length - 1);
    return byNorms(0, second, [...new Set([0, second])]);
  }

  const radii = async (side: SideName): Promise<Float64Array> => {
    const inverted = { inverse: leading.inverses[side], size: terms[0][side].csr.rows };
    using squares = squaredSpectralRadii(
      stream,
      inverted,
      others.map((at) => terms[at][side].csr),
      POWER_STEPS,
    );
    return (await squares.read()).map((square, at) => Math.sqrt(square) * Math.abs(scales[others[at]][side]));
  };
  const [left, right] = [await radii("left"), await radii("right")];
  const products = left.map((radius, at) => radius * right[at]);
  const strongest = products.reduce((best, next, at) => (next > products[best] ? at : best), 0);
  const second = others[strongest];
  const members = [0, ...others.filter((_, at) => at === strongest || products[at] > NEGLIGIBLE)];
  if (!(products[strongest] > 0)) return byNorms(0, second, members);
  const strength = products[strongest] / (hasSignedDiagonal(terms[second]) ? STRONG_IF_DEFINITE : STRONG);
  const spectralRadius = { left: left[strongest], right: right[strongest] };
  return {
    first: 0,
    second,
    members,
    spectralRadius,
    measured: true,
    strength,
    strongTerms: 1 + products.filter((radius) => radius > Math.max(STRONG, DWARFED * products[strongest])).length,
  };
}
