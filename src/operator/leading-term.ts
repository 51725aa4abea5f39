// Finds the term that the preconditioners are built on. Nothing here depends on the order of the terms, on how a
// term's scale or sign is shared between its two matrices, or on the operator's overall sign.
import { Blocks } from "../blocks/block.js";
import type { Stream } from "../runtime/stream.js";
import { invertForPreconditioning, type SparseSolver } from "../sparse/choose-inverse.js";
import { squaredSpectralRadii } from "../sparse/power-method.js";
import type { SparseInverse } from "../sparse/sparse-inverse.js";
import { storeSums } from "../sparse/stored-matrix.js";
import { InputError, NotDefiniteError } from "../support/errors.js";
import { opposite, SIDES, type SideName } from "./side.js";
import { normOf, type Term, traceOf } from "./terms.js";

export interface Leading {
  readonly term: Term;
  /** The term is made from all the others, and is no part of the equation. */
  readonly isSurrogate: boolean;
  /** Multiplied by these, its two matrices are the ones that were inverted. */
  readonly scales: Record<SideName, number>;
  /** The sign that makes the operator positive. */
  readonly sign: number;
  /** Fit only to precondition: either may be a multigrid cycle. */
  readonly inverses: Record<SideName, SparseInverse>;
  /** An estimate from below. */
  readonly condition: number;
  /** The matrices are symmetric, and no definite term was found, which proves the operator indefinite. */
  readonly indefinite: boolean;
  /** It is singular to rounding error, and the operator likely is too. */
  readonly singular: boolean;
}

const MAX_ATTEMPTS = 3;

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
  isSurrogate: boolean,
  sparseSolver: SparseSolver | "auto",
): Promise<Leading | undefined> {
  const scales = { left: term.weight * (Math.sign(term.left.trace) || 1), right: Math.sign(term.right.trace) || 1 };
  const matrices = SIDES.map((side) => ({ matrix: term[side], scale: scales[side] }));
  const found = await invertForPreconditioning(stream, matrices, {
    definite: symmetric,
    regularise: isSurrogate,
    sparseSolver,
  });
  if (!found) return undefined;
  const { inverses, regularised } = found;
  using norms = new Blocks(
    inverses.map((inverse, at) =>
      squaredSpectralRadii(stream, { inverse, size: matrices[at].matrix.csr.rows }, [null], 3),
    ),
  );
  let condition = term.weight * term.left.largest * term.right.largest;
  for (const squares of norms.list) condition *= Math.sqrt((await squares.read())[0]);
  const [[left, right], sign] = [inverses, Math.sign(scales.left * scales.right)];
  return {
    term,
    isSurrogate,
    scales,
    sign,
    inverses: { left, right },
    condition,
    indefinite: false,
    singular: regularised,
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
  const [left, right] = await storeSums(stream, requests, ["A sum of the K", "A sum of the G"]);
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
      "Check the signs of the terms; in a stochastic problem, the coefficient must stay positive. " +
      "If it is meant to be indefinite, use the default method, block",
  );
}

export async function chooseLeadingTerm(
  stream: Stream,
  terms: readonly Term[],
  symmetric: boolean,
  sparseSolver: SparseSolver | "auto",
): Promise<Leading> {
  const trace = terms.reduce((sum, term) => sum + traceOf(term), 0);
  for (const term of candidates(terms, symmetric, Math.sign(trace)).slice(0, MAX_ATTEMPTS)) {
    const leading = await tryTerm(stream, term, symmetric, false, sparseSolver);
    if (leading) return leading;
  }
  const leading = await tryTerm(stream, await partialTraces(stream, terms, trace), symmetric, true, sparseSolver);
  if (leading) return leading;
  if (!symmetric) throw new InputError("The operator is singular");
  return { ...(await chooseLeadingTerm(stream, terms, false, "direct")), indefinite: true };
}
