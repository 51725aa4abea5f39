import type { CsrMatrix } from "../linalg/csr.js";
import type { Stream } from "../parallel/stream.js";
import { buildSide } from "./build-side.js";
import { KrylovRecord } from "./krylov.js";
import { chooseLeadingTerm, type Leading } from "./leading-term.js";
import { MeanBased } from "./mean-based.js";
import { RandomBlocks } from "./operations.js";
import type { Workspace } from "./orthonormalise.js";
import type { SidePreconditioner } from "./preconditioner.js";
import { type DenseInput, type RightHandSide, storeRightHandSide } from "./right-hand-side.js";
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
  /** A bound on the operator's norm. */
  readonly norm: number;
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

/** Term `i` becomes `(scales[i].left left) ⊗ (scales[i].right right)`; those before `firstTerm` only precondition. */
async function assemble(
  workspace: Workspace,
  input: EquationInput,
  {
    terms,
    scales,
    firstTerm,
    sign,
    exponent,
  }: { terms: readonly Term[]; scales: readonly Scales[]; firstTerm: number; sign: number; exponent: number },
): Promise<ScaledEquation> {
  const rhs = await storeRightHandSide(workspace, input.f, input.g);
  const build = (side: SideName): Promise<Side> => {
    const sideTerms = terms.map((term, at) => ({
      matrix: term[side],
      scale: scales[at][side],
      partnerNorm: at < firstTerm ? 0 : Math.abs(scales[at][opposite(side)]) * term[opposite(side)].norm,
    }));
    return buildSide(workspace.stream, sideTerms, rhs[side], firstTerm);
  };
  const norm = terms.slice(firstTerm).reduce((sum, term) => sum + normOf(term), 0) || 1;
  return {
    ...workspace,
    left: await build("left"),
    right: await build("right"),
    rhs,
    sign,
    exponent: rhs.exponent - exponent,
    norm,
  };
}

/** The equation without a preconditioner: enough for residuals. */
export async function scaleEquation(stream: Stream, input: EquationInput): Promise<ScaledEquation> {
  const { terms, exponent } = await storeTerms(stream, input.K, input.G);
  const scales = terms.map(({ weight }) => ({ left: weight, right: 1 }));
  return assemble({ stream, random: new RandomBlocks(stream, 0) }, input, {
    terms,
    scales,
    firstTerm: 0,
    sign: 1,
    exponent,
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
  const stored = await storeTerms(stream, input.K, input.G);
  const symmetric = stored.terms.every(({ left, right }) => left.symmetric && right.symmetric);
  const leading = await chooseLeadingTerm(stream, stored.terms, symmetric);
  const terms = [leading.term, ...stored.terms.filter((term) => term !== leading.term)];
  const scales = terms.map(({ weight, right }, at) => {
    const turn = Math.sign(right.trace) || 1;
    return at === 0 ? leading.scales : { left: leading.sign * turn * weight, right: turn };
  });
  const layout = { terms, scales, firstTerm: Number(leading.standIn), sign: leading.sign, exponent: stored.exponent };
  const scaled = await assemble({ stream, random: new RandomBlocks(stream, choices.seed) }, input, layout);

  const rivals =
    choices.preconditioner === "mean-based" ? undefined : await findShiftedTerms(stream, terms, scales, leading);
  const shiftedTerms = choices.preconditioner === "shifted" || rivals?.needed ? rivals : undefined;
  for (const [at, term] of terms.entries()) {
    if (!shiftedTerms?.members.includes(at)) for (const side of SIDES) term[side][Symbol.dispose]();
  }
  const allowsSingle =
    choices.precision === "mixed" &&
    !shiftedTerms &&
    !leading.standIn &&
    leading.condition < WORST_CONDITION_FOR_SINGLE &&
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
    hasEnergyBasis: symmetric && !shiftedTerms && !leading.standIn && leading.condition < WORST_CONDITION_FOR_ENERGY,
    looksSingular: leading.singular,
    factorEntries: factorEntriesOf(leading),
    krylov: await KrylovRecord.create(stream),
  };
}
