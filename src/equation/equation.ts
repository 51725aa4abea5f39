import type { CsrMatrix } from "../linalg/csr.js";
import type { Stream } from "../parallel/stream.js";
import { buildSide } from "./build-side.js";
import { KrylovRecord } from "./krylov.js";
import { chooseLeadingTerm, type Leading } from "./leading-term.js";
import { MeanBased } from "./mean-based.js";
import { RandomBlocks, sumOf } from "./operations.js";
import type { Workspace } from "./orthonormalise.js";
import type { SidePreconditioner } from "./preconditioner.js";
import { type DenseInput, type RightHandSide, scalePairs, storeRightHandSide } from "./right-hand-side.js";
import { findShiftedTerms } from "./rivals.js";
import { Shifted } from "./shifted.js";
import { opposite, SIDES, type Side, type SideName } from "./side.js";
import { normOf, storeTerms, type Term } from "./stored-terms.js";
import { TriangularShifted } from "./triangular-shifted.js";

export interface EquationInput {
  readonly K: readonly CsrMatrix[];
  readonly G: readonly CsrMatrix[];
  readonly f: DenseInput;
  readonly g: DenseInput;
}

/** The equation in shared memory, scaled so that its matrices and right-hand side are near 1. */
export interface ScaledEquation extends Workspace, Record<SideName, Side> {
  readonly rhs: RightHandSide;
  /** The caller's `U` is `sign 2 ** exponent` times this equation's. */
  readonly sign: number;
  readonly exponent: number;
  /** Bounds on the norms of the classes of terms that the sides' `rowWeights` belong to. */
  readonly norms: readonly number[];
}

export interface Equation extends ScaledEquation {
  readonly symmetric: boolean;
  readonly preconditionerName: "mean-based" | "shifted";
  readonly preconditioners: Record<SideName, SidePreconditioner>;
  /** Whether single precision is accurate enough for small terms and corrections, and worth its conversions. */
  readonly allowsSingle: boolean;
  /** Whether the leading matrices can serve as inner products. */
  readonly hasEnergyBasis: boolean;
  readonly looksSingular: boolean;
  readonly factorEntries: number;
  readonly krylov: KrylovRecord;
}

export interface EquationChoices {
  readonly seed: number;
  readonly preconditioner: Equation["preconditionerName"] | "auto";
  readonly precision: "mixed" | "double";
}

/** Rounding a correction to single precision disturbs its residual by about 6e-8 times the condition number. */
const WORST_CONDITION_FOR_SINGLE = 2e6;
const WORST_CONDITION_FOR_ENERGY = 1e10;
const LEAST_HEIGHT_FOR_SINGLE = 10_000;

type Scales = Record<SideName, number>;

interface Layout {
  /** Term `i` becomes `(scales[i].left left) ⊗ (scales[i].right right)`. */
  readonly terms: readonly Term[];
  readonly scales: readonly Scales[];
  /** The terms before this one only precondition. */
  readonly firstTerm: number;
  /**
   * A term that is a class of its own in bounds on rounding errors. In one class, the large rows of a Lyapunov
   * equation's two terms would be multiplied by each other.
   */
  readonly apart?: number;
  readonly sign: number;
  readonly exponent: number;
  readonly rhsExponent: number;
}

/** The right-hand side is scaled here while the workers start and inspect the matrices. */
async function store(
  stream: Stream,
  { K, G, f, g }: EquationInput,
): Promise<{ terms: Term[]; exponent: number; rhsExponent: number }> {
  const [stored, rhsExponent] = await Promise.all([storeTerms(stream, K, G), scalePairs(f, g)]);
  return { ...stored, rhsExponent };
}

async function assemble(workspace: Workspace, input: EquationInput, layout: Layout): Promise<ScaledEquation> {
  const { terms, scales, firstTerm, apart, sign } = layout;
  const rhs = await storeRightHandSide(workspace, input.f, input.g, layout.rhsExponent);
  const classes = [
    (at: number) => at >= firstTerm && at !== apart,
    ...(apart === undefined ? [] : [(at: number) => at === apart]),
  ];
  const build = (side: SideName): Promise<Side> => {
    const other = opposite(side);
    const sideTerms = terms.map((term, at) => ({ matrix: term[side], scale: scales[at][side] }));
    const weightings = classes.map((has) =>
      terms.map((term, at) => (has(at) ? Math.abs(scales[at][other]) * term[other].norm : 0)),
    );
    return buildSide(workspace.stream, sideTerms, rhs[side], firstTerm, weightings);
  };
  const norms = classes.map((has) => sumOf(terms.map((term, at) => (has(at) ? normOf(term) : 0))) || 1);
  const [left, right] = [await build("left"), await build("right")];
  return { ...workspace, left, right, rhs, sign, exponent: rhs.exponent - layout.exponent, norms };
}

/** The equation without a preconditioner: enough for residuals. */
export async function scaleEquation(stream: Stream, input: EquationInput): Promise<ScaledEquation> {
  const stored = await store(stream, input);
  const scales = stored.terms.map(({ weight }) => ({ left: weight, right: 1 }));
  return assemble({ stream, random: new RandomBlocks(stream, 0) }, input, {
    ...stored,
    scales,
    firstTerm: 0,
    sign: 1,
  });
}

function factorEntriesOf({ factors }: Leading): number {
  return SIDES.map((side) => factors[side]).reduce(
    (sum, { lower, upper }) => sum + lower.values.length + (upper === lower ? 0 : upper.values.length),
    0,
  );
}

export async function prepareEquation(
  stream: Stream,
  input: EquationInput,
  choices: EquationChoices,
): Promise<Equation> {
  const stored = await store(stream, input);
  const symmetric = stored.terms.every(({ left, right }) => left.symmetric && right.symmetric);
  const leading = await chooseLeadingTerm(stream, stored.terms, symmetric);
  const terms = [leading.term, ...stored.terms.filter((term) => term !== leading.term)];
  const scales = terms.map(({ weight, right }, at) => {
    const turn = Math.sign(right.trace) || 1;
    return at === 0 ? leading.scales : { left: leading.sign * turn * weight, right: turn };
  });
  const rivals =
    choices.preconditioner === "mean-based" ? undefined : await findShiftedTerms(stream, terms, scales, leading);
  const shiftedTerms = choices.preconditioner === "shifted" || rivals?.needed ? rivals : undefined;
  const layout = {
    terms,
    scales,
    firstTerm: Number(leading.standIn),
    apart: shiftedTerms?.first,
    sign: leading.sign,
    exponent: stored.exponent,
    rhsExponent: stored.rhsExponent,
  };
  const scaled = await assemble({ stream, random: new RandomBlocks(stream, choices.seed) }, input, layout);
  const condition = (leading.condition * sumOf(scaled.norms)) / (normOf(leading.term) || 1);
  for (const [at, term] of terms.entries()) {
    if (!shiftedTerms?.members.includes(at)) for (const side of SIDES) term[side][Symbol.dispose]();
  }
  const allowsSingle =
    choices.precision === "mixed" &&
    !shiftedTerms &&
    !leading.standIn &&
    condition < WORST_CONDITION_FOR_SINGLE &&
    scaled.left.height + scaled.right.height >= LEAST_HEIGHT_FOR_SINGLE;
  const preconditionerFor = (side: SideName): SidePreconditioner => {
    if (allowsSingle) scaled[side].addSinglePrecision();
    if (!shiftedTerms) return new MeanBased(stream, scaled[side], leading.factors[side], symmetric, allowsSingle);
    const matrices = terms.map((term, at) => ({ csr: term[side].csr, scale: scales[at][side] }));
    return new (symmetric ? Shifted : TriangularShifted)(stream, {
      side,
      terms: shiftedTerms,
      matrices,
      leading: leading.factors[side],
    });
  };
  return {
    ...scaled,
    symmetric,
    preconditionerName: shiftedTerms ? "shifted" : "mean-based",
    preconditioners: { left: preconditionerFor("left"), right: preconditionerFor("right") },
    allowsSingle,
    hasEnergyBasis: symmetric && !shiftedTerms && !leading.standIn && condition < WORST_CONDITION_FOR_ENERGY,
    looksSingular: leading.singular,
    factorEntries: factorEntriesOf(leading),
    krylov: await KrylovRecord.create(stream, leading.singular ? 0 : Number.EPSILON * condition),
  };
}
