import type { Block } from "../blocks/block.js";
import { type SchurPair, triangularisePair } from "../blocks/pencils.js";
import { multiply, product } from "../blocks/products.js";
import { type Equation, isDefinite } from "../operator/equation.js";
import type { Reduced } from "../operator/reduced.js";
import type { SideName } from "../operator/side.js";
import type { MatrixFamily } from "../sparse/matrix-family.js";
import type { SparseInverse } from "../sparse/sparse-inverse.js";
import type { ApproximateInverse, Preconditioner, SidePreconditioner } from "./preconditioner.js";

/**
 * The shifted preconditioner for nonsymmetric equations, after Bartels and Stewart (1972). Their two reduced matrices
 * have complex eigenvalues and may have no well-conditioned eigenvectors, so they are made triangular instead of
 * diagonal, and the columns are solved for in turn.
 */
export const triangularShifted: Preconditioner<"shifted"> = {
  name: "shifted",
  applies: (equation) => !isDefinite(equation),
  cost: ({ pencil }) => (pencil.strength > 1 ? 1.41 : 3),
  setUp: (equation, side) => new TriangularShifted(equation, side),
};

/** A factorisation serves every shift whose distance from its own is at most this share of that to the spectrum. */
const SHIFT_RADIUS = 0.4;
/** Unused factorisations that are kept, since a method that solves for one column at a time comes back to them. */
const SPARE_SHIFTS = 16;

/** The matrix `M_inverted + (real + i imaginary) M_other`, with the lesser terms added by their `weights`. */
interface Shift {
  readonly inverted: number;
  readonly real: number;
  readonly imaginary: number;
  readonly weights: readonly number[];
  /** Undefined when the matrix is singular. */
  inverse?: SparseInverse;
}

/** Columns that are solved for together. A complex shift takes them in pairs. */
interface Stage {
  readonly from: number;
  readonly to: number;
  readonly shift: Shift;
}

function serves(known: Shift, wanted: Shift, hasRealSpectrum: boolean): boolean {
  if (known.inverted !== wanted.inverted || (known.imaginary === 0) !== (wanted.imaginary === 0)) return false;
  const toSpectrum = Math.hypot(known.real, hasRealSpectrum ? known.imaginary : 0);
  return Math.hypot(known.real - wanted.real, known.imaginary - wanted.imaginary) <= SHIFT_RADIUS * toSpectrum;
}

class TriangularShifted implements SidePreconditioner {
  private readonly family: MatrixFamily;
  private shifts: Shift[] = [];

  constructor(
    private readonly equation: Equation,
    private readonly side: SideName,
  ) {
    this.family = equation.family(side, equation.pencil.members);
  }

  async forHalfStep(reduced: Reduced): Promise<ApproximateInverse> {
    const { first, second, members } = this.equation.pencil;
    const schur = await triangularisePair(reduced.block, [first, second]);
    const stages = await this.plan(schur);
    const solve = (x: Block, r: Block): Block => {
      multiply(x, r, schur.forth);
      for (const { from, to, shift } of stages) {
        const out = x.columnRange(from, to);
        if (from > 0) {
          using known = product(x.columnRange(0, from), schur.upper.rowRange(0, from).columnRange(from, to));
          this.family.addProduct(out, -1, members.indexOf(schur.other), known);
        }
        this.solveInPlace(out, shift.inverse);
      }
      return multiply(x, x, schur.back);
    };
    return { solve, owns: [schur] };
  }

  /** Takes the shifts in use in turn, as a rational Krylov method would. */
  directions(out: Block, residual: Block): void {
    out.assign(residual);
    for (let from = 0, turn = 0; from < out.columns; turn++) {
      const shift: Shift | undefined = this.shifts[Math.floor(((turn * 0.618) % 1) * this.shifts.length)];
      const fits = shift !== undefined && (shift.imaginary === 0 || from + 1 < out.columns);
      const to = from + (fits && shift.imaginary !== 0 ? 2 : 1);
      this.solveInPlace(out.columnRange(from, to), fits ? shift.inverse : undefined);
      from = to;
    }
  }

  [Symbol.dispose](): void {
    for (const { inverse } of this.shifts) inverse?.[Symbol.dispose]();
  }

  private solveInPlace(x: Block, inverse: SparseInverse = this.equation.leading.inverses[this.side]): void {
    using b = x.copy();
    using solved = x.like();
    inverse.solve(solved, b);
    x.assign(solved);
  }

  /** Finds or makes a factorisation for each stage, and frees those that none needs. */
  private async plan({ inverted, other, diagonals, imaginaryParts }: SchurPair): Promise<Stage[]> {
    const { members } = this.equation.pencil;
    const { symmetric } = this.equation[this.side].parts;
    const stages: Stage[] = [];
    const added: Shift[] = [];
    for (let from = 0; from < diagonals.length; from = stages[stages.length - 1].to) {
      const [byTerm, imaginary] = [diagonals[from], imaginaryParts[from]];
      const wanted: Shift = { inverted, real: byTerm[other], imaginary, weights: members.map((term) => byTerm[term]) };
      const known = [...this.shifts, ...added].find((shift) => serves(shift, wanted, symmetric));
      if (!known) added.push(wanted);
      // Close shifts of a symmetric side are solved as one block: what couples them costs less than solving in turn.
      const joins = symmetric && known && stages.at(-1)?.shift === known;
      stages.push({
        from: joins ? (stages.pop() as Stage).from : from,
        to: from + (imaginary === 0 ? 1 : 2),
        shift: known ?? wanted,
      });
    }
    const used = new Set(stages.map(({ shift }) => shift));
    const spare = this.shifts.filter((shift) => !used.has(shift));
    const dropped = spare.slice(0, Math.max(0, spare.length - SPARE_SHIFTS));
    for (const { inverse } of dropped) inverse?.[Symbol.dispose]();
    this.shifts = [...spare.slice(dropped.length), ...used];
    const sums = added.map(({ weights, imaginary }) => ({
      weights,
      imaginaryWeights: imaginary === 0 ? undefined : members.map((term) => (term === other ? imaginary : 0)),
    }));
    for (const [at, inverse] of (await this.family.invert(sums)).entries()) added[at].inverse = inverse;
    return stages;
  }
}
