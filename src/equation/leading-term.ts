// Finds the term that the preconditioners are built on. Nothing here depends on the order of the terms, on how a
// term's scale or sign is shared between its two matrices, or on the operator's overall sign.
import type { Factored } from "../../workers/tasks/factorise.js";
import type { Stream } from "../parallel/stream.js";
import { NotDefiniteError } from "../support/errors.js";
import { type Factorisation, storeFactorisation } from "./factorisation.js";
import { opposite, SIDES, type SideName } from "./side.js";
import { normOf, storeMatrices, type Term, traceOf } from "./stored-terms.js";

export interface Leading {
  readonly term: Term;
  /** The term is made from all the others, and is no part of the equation. */
  readonly standIn: boolean;
  /** Multiplied by these, its two matrices are the ones that were factored. */
  readonly scales: Record<SideName, number>;
  /** The sign that makes the operator positive. */
  readonly sign: number;
  readonly factors: Record<SideName, Factorisation>;
  readonly condition: number;
  /** It is singular to rounding error, and the operator likely is too. */
  readonly singular: boolean;
}

const MOST_ATTEMPTS = 3;

export function hasSignedDiagonal({ left, right }: Term): boolean {
  return left.diagonalSign !== 0 && right.diagonalSign !== 0;
}

export function hasNoEmptyRow({ left, right }: Term): boolean {
  return left.filledRows === left.csr.rows && right.filledRows === right.csr.rows;
}

function signOf(term: Term): number {
  return Math.sign(traceOf(term)) || 1;
}

/** The terms that may be invertible, the largest diagonal first. A Lyapunov pair ties, and the less diagonal left matrix wins. */
function candidates(terms: readonly Term[], symmetric: boolean, sign: number): Term[] {
  const logDiagonal = ({ weight, left, right }: Term): number =>
    Math.log2(weight) + left.logDiagonal + right.logDiagonal;
  const spread = ({ left }: Term): number => Math.log2(left.norm) - left.logDiagonal;
  const score = (term: Term): number => logDiagonal(term) + 1e-6 * spread(term);
  const signed = terms.filter(hasSignedDiagonal).sort((a, b) => score(b) - score(a));
  if (symmetric) return signed.filter((term) => signOf(term) === sign);
  // A term with a signed diagonal is passed over when it is tiny beside one without.
  const others = terms.filter((term) => hasNoEmptyRow(term) && !hasSignedDiagonal(term));
  const large = signed.filter((term) => others.length === 0 || normOf(term) >= 1e-3 * normOf(others[0]));
  return [...large, ...others, ...signed.filter((term) => !large.includes(term))];
}

async function tryTerm(
  stream: Stream,
  term: Term,
  symmetric: boolean,
  standIn: boolean,
  name: string,
): Promise<Leading | undefined> {
  const scales = { left: term.weight * (Math.sign(term.left.trace) || 1), right: Math.sign(term.right.trace) || 1 };
  const requests = SIDES.map((side) => ({
    matrices: [term[side].csr],
    weights: [scales[side]],
    symmetric: term[side].symmetric === 1 && symmetric,
    diagonal: term[side].diagonalSign !== 0 && term[side].entries === term[side].csr.rows,
    pattern: `${name} ${side}`,
    regularise: standIn,
  }));
  const [left, right]: (Factored | undefined)[] = await stream.callEach("factorise", requests, "setup");
  if (!left || !right) return undefined;
  return {
    term,
    standIn,
    scales,
    sign: Math.sign(scales.left * scales.right),
    factors: {
      left: stream.share(await storeFactorisation(stream, left.factors)),
      right: stream.share(await storeFactorisation(stream, right.factors)),
    },
    condition: left.condition * right.condition,
    singular: left.regularised || right.regularised,
  };
}

/** The operator's two partial traces, scaled to its trace. They are definite whenever it is. */
async function partialTraces(stream: Stream, terms: readonly Term[], trace: number): Promise<Term> {
  const requests = SIDES.map((side) => ({
    matrices: terms.map((term) => term[side].csr),
    weights: terms.map(
      (term) => term.weight * term[opposite(side)].trace * (side === "left" ? 1 : Math.sign(trace) || 1),
    ),
  }));
  const sums = await stream.callEach("sumWithDiagonal", requests, "setup");
  const [left, right] = await storeMatrices(stream, sums, ["A sum of the K", "A sum of the G"]);
  // Cancellation can hide that a sum of symmetric matrices is symmetric.
  const symmetric = (side: SideName): number => Number(terms.every((term) => term[side].symmetric));
  return {
    left: { ...left, symmetric: symmetric("left") },
    right: { ...right, symmetric: symmetric("right") },
    weight: Math.abs(trace / (left.trace * right.trace)) || 1,
  };
}

export function notDefinite(): NotDefiniteError {
  return new NotDefiniteError(
    "The operator is symmetric but not definite: sum_i K[i] U G[i]^T has both positive and negative directions. " +
      "Check the signs of the terms; in a stochastic problem, the coefficient must stay positive",
  );
}

export async function chooseLeadingTerm(stream: Stream, terms: readonly Term[], symmetric: boolean): Promise<Leading> {
  const trace = terms.reduce((sum, term) => sum + traceOf(term), 0);
  for (const [attempt, term] of candidates(terms, symmetric, Math.sign(trace)).slice(0, MOST_ATTEMPTS).entries()) {
    const leading = await tryTerm(stream, term, symmetric, false, `term ${attempt}`);
    if (leading) return leading;
  }
  const leading = await tryTerm(stream, await partialTraces(stream, terms, trace), symmetric, true, "partial traces");
  if (!leading) throw notDefinite();
  return leading;
}
