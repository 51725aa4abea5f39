import type { Workspace } from "../blocks/workspace.js";
import type { CsrMatrix } from "../linalg/csr.js";
import { sumOf } from "../linalg/dense-arrays.js";
import { findBands, type StoredBand } from "../sparse/band.js";
import type { SparseSolver } from "../sparse/choose-inverse.js";
import { MatrixFamily, type ScaledMatrix } from "../sparse/matrix-family.js";
import { buildSide } from "./build-side.js";
import { type GivenUnits, type RowUnits, storeGivenUnits } from "./given-units.js";
import { chooseLeadingTerm, type Leading } from "./leading-term.js";
import { findPencil, type Pencil } from "./pencil.js";
import { type DenseInput, type RightHandSide, scalePairs, storeRightHandSide } from "./right-hand-side.js";
import { opposite, SIDES, type Side, type SideName } from "./side.js";
import { SingleColumn } from "./single-column.js";
import { normOf, storeTerms, type Term } from "./terms.js";

export interface EquationInput {
  readonly K: readonly CsrMatrix[];
  readonly G: readonly CsrMatrix[];
  readonly f: DenseInput;
  readonly g: DenseInput;
  /** For the sides that have been equilibrated. */
  readonly units?: Partial<Record<SideName, RowUnits>>;
}

/** The equation in shared memory, scaled so that its matrices and right-hand side are near 1. */
export interface ScaledEquation extends Record<SideName, Side> {
  readonly space: Workspace;
  readonly rhs: RightHandSide;
  /** The caller's `U` is `sign 2 ** exponent` times this equation's. */
  readonly sign: number;
  readonly exponent: number;
  /** Bounds on the norms of the classes of terms that the sides' `rowWeights` belong to. */
  readonly norms: readonly number[];
  /** Undefined where the equation is in the caller's units. */
  readonly given: GivenUnits | undefined;
}

/** With what its matrices show. */
export interface Equation extends ScaledEquation {
  readonly symmetric: boolean;
  /** Symmetric, with both positive and negative directions. A solve may find that out late. */
  indefinite: boolean;
  /** Whether a factorisation has met a singular matrix that the operator holds. */
  metSingular: boolean;
  /** Undefined for a side that is not banded, and where the rest is traceless. */
  readonly bands: Record<SideName, StoredBand | undefined>;
  /** Whether only traceless terms meet the leading one, whose inverse is then a close preconditioner. */
  readonly restIsTraceless: boolean;
  /** Term 0, with the inverses of its two matrices. */
  readonly leading: Leading;
  readonly pencil: Pencil;
  /** Whether term 0 is part of the equation, and outweighs the others. */
  readonly leadingDominates: boolean;
  /** An estimate for the whole operator, where the leading term dominates. */
  readonly condition: number;
  /** Whether single precision is accurate enough for small terms and corrections, and worth its conversions. */
  allowsSingle: boolean;
  /** Whether the leading matrices can serve as inner products. */
  hasEnergyBasis: boolean;
  /** Undefined where term 0 is no part of the equation. */
  readonly singleColumn: Record<SideName, SingleColumn> | undefined;
  /** For sums of one side's matrices in these terms. */
  family(side: SideName, terms: readonly number[]): MatrixFamily;
  /** Where the rest is traceless, frees the CSR copies that no family uses yet. */
  freeMatrices(): void;
}

/** As far as is known. */
export function isDefinite({ symmetric, indefinite }: Equation): boolean {
  return symmetric && !indefinite;
}

/** Rounding a correction to single precision disturbs its residual by about 6e-8 times the condition number. */
const WORST_CONDITION_FOR_SINGLE = 2e6;
const WORST_CONDITION_FOR_ENERGY = 1e10;
const MIN_HEIGHT_FOR_SINGLE = 10_000;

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
  { stream }: Workspace,
  { K, G, f, g }: EquationInput,
): Promise<{ terms: Term[]; exponent: number; rhsExponent: number }> {
  const [stored, rhsExponent] = await Promise.all([storeTerms(stream, K, G), scalePairs(f, g)]);
  return { ...stored, rhsExponent };
}

async function assemble(space: Workspace, input: EquationInput, layout: Layout): Promise<ScaledEquation> {
  const { terms, scales, firstTerm, apart, sign } = layout;
  const rhs = await storeRightHandSide(space, input.f, input.g, layout.rhsExponent);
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
    return buildSide(space.stream, sideTerms, rhs[side], firstTerm, weightings);
  };
  const norms = classes.map((has) => sumOf(terms.map((term, at) => (has(at) ? normOf(term) : 0))) || 1);
  const [left, right] = [await build("left"), await build("right")];
  const given = input.units && (await storeGivenUnits(space, input.units, { left, right }, rhs));
  return { space, left, right, rhs, sign, exponent: rhs.exponent - layout.exponent, norms, given };
}

/** The equation as it is given: enough for residuals. */
export async function scaleEquation(space: Workspace, input: EquationInput): Promise<ScaledEquation> {
  const stored = await store(space, input);
  const scales = stored.terms.map(({ weight }) => ({ left: weight, right: 1 }));
  return assemble(space, input, { ...stored, scales, firstTerm: 0, sign: 1 });
}

export async function analyseEquation(
  space: Workspace,
  input: EquationInput,
  sparseSolver: SparseSolver | "auto" = "auto",
): Promise<Equation> {
  const { stream } = space;
  const stored = await store(space, input);
  const symmetric = stored.terms.every(({ left, right }) => left.symmetric && right.symmetric);
  const leading = await chooseLeadingTerm(stream, stored.terms, symmetric, sparseSolver);
  const terms = [leading.term, ...stored.terms.filter((term) => term !== leading.term)];
  const scales = terms.map(({ weight, right }, at) => {
    const turn = Math.sign(right.trace) || 1;
    return at === 0 ? leading.scales : { left: leading.sign * turn * weight, right: turn };
  });
  const pencil = await findPencil(stream, terms, scales, leading);
  const apart = pencil.strength > 1 ? pencil.first : undefined;
  const layout = { ...stored, terms, scales, firstTerm: Number(leading.isSurrogate), apart, sign: leading.sign };
  const scaled = await assemble(space, input, layout);
  const { left, right } = scaled;
  const condition = (leading.condition * sumOf(scaled.norms)) / (normOf(leading.term) || 1);
  const leadingDominates = !leading.isSurrogate && apart === undefined;
  const restIsTraceless = leadingDominates && !pencil.measured;
  const unused = new Set(restIsTraceless ? terms.flatMap((term) => SIDES.map((side) => term[side])) : []);
  const membersOf = (side: SideName): ScaledMatrix[] =>
    terms.map((term, at) => ({ matrix: term[side], scale: at < layout.firstTerm ? 0 : scales[at][side] }));
  const [leftBand, rightBand] = restIsTraceless ? [] : await findBands(stream, SIDES.map(membersOf));
  const equation: Equation = {
    ...scaled,
    symmetric,
    indefinite: leading.indefinite,
    metSingular: leading.singular,
    bands: { left: leftBand, right: rightBand },
    restIsTraceless,
    leading,
    pencil,
    leadingDominates,
    condition,
    allowsSingle:
      leadingDominates && condition < WORST_CONDITION_FOR_SINGLE && left.height + right.height >= MIN_HEIGHT_FOR_SINGLE,
    hasEnergyBasis: symmetric && !leading.indefinite && leadingDominates && condition < WORST_CONDITION_FOR_ENERGY,
    singleColumn: leading.isSurrogate
      ? undefined
      : { left: new SingleColumn(stream, left), right: new SingleColumn(stream, right) },
    family(side, places) {
      const members = places.map((at) => ({ matrix: terms[at][side], scale: scales[at][side] }));
      for (const { matrix } of members) unused.delete(matrix);
      return new MatrixFamily(stream, members, isDefinite(equation));
    },
    freeMatrices() {
      for (const matrix of unused) matrix[Symbol.dispose]();
    },
  };
  return equation;
}
