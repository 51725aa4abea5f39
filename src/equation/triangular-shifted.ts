import { Block } from "../parallel/block.js";
import type { Stream } from "../parallel/stream.js";
import { disposeFactorisation, type Factorisation, solveColumns, storeFactorisation } from "./factorisation.js";
import { combine, copyOf, multiply, product, sweepPlan } from "./operations.js";
import type { Approximation, SidePreconditioner } from "./preconditioner.js";
import type { Reduced } from "./reduced.js";
import type { ShiftedParts } from "./shifted.js";

/** A factorisation serves every shift whose distance from its own is at most this share of the real part. */
const REACH = 0.4;
/** Unused factorisations that are kept, since a method that solves for one column at a time comes back to them. */
const SPARE_SHIFTS = 16;

/** The matrix `M_inverted + (real + i imaginary) M_other`, with the lesser terms added by their `weights`. */
interface Shift {
  readonly inverted: number;
  readonly real: number;
  readonly imaginary: number;
  readonly weights: readonly number[];
  /** Of twice the size for a complex shift. Undefined when the matrix is singular. */
  factors?: Factorisation;
}

/** One column, or the two of a complex pair. */
interface Stage {
  readonly from: number;
  readonly to: number;
  readonly shift: Shift;
}

function serves(known: Shift, wanted: Shift): boolean {
  if (known.inverted !== wanted.inverted || (known.imaginary === 0) !== (wanted.imaginary === 0)) return false;
  return Math.hypot(known.real - wanted.real, known.imaginary - wanted.imaginary) <= REACH * Math.abs(known.real);
}

/**
 * The shifted preconditioner for nonsymmetric equations, after Bartels and Stewart (1972). Their two reduced matrices
 * have complex eigenvalues and may have no well-conditioned eigenvectors, so they are made triangular instead of
 * diagonal, and the columns are solved for in turn.
 */
export class TriangularShifted implements SidePreconditioner {
  private shifts: Shift[] = [];

  constructor(
    private readonly stream: Stream,
    private readonly parts: ShiftedParts,
  ) {}

  async prepare(reduced: Reduced): Promise<Approximation> {
    const { stream } = this;
    const count = reduced.depth;
    const pair = [this.parts.terms.first, this.parts.terms.second];
    using bases = stream.block(3 * count, count);
    const [forth, back, upper] = [0, 1, 2].map((at) => bases.rowRange(at * count, (at + 1) * count));
    using diagonals = stream.block(this.parts.matrices.length, count);
    using notes = stream.block(1, count + 1);
    const args = { reduced: reduced.block, pair, forth, back, upper, diagonals, notes };
    stream.add("triangularisePair", args, { phase: "precondition", flops: (35 + 2 * diagonals.rows) * count ** 3 });
    const imaginaryParts = await stream.read(notes);
    const [inverted, other] = imaginaryParts[count] === 0 ? pair : pair.toReversed();
    const stages = await this.plan(inverted, other, await stream.read(diagonals), imaginaryParts.subarray(0, count));
    const kept = bases.move();
    return {
      solve: (out, r) => {
        multiply(stream, out, r, forth, 0, "precondition");
        for (const stage of stages) this.solveStage(out, stage, other, upper);
        multiply(stream, out, out, back, 0, "precondition");
        return out;
      },
      [Symbol.dispose]: () => kept[Symbol.dispose](),
    };
  }

  /** Takes the shifts in use in turn, as a rational Krylov method would. */
  directions(out: Block, residual: Block): void {
    combine(this.stream, out, 1, residual, 0);
    for (let from = 0, turn = 0; from < out.columns; turn++) {
      const shift: Shift | undefined = this.shifts[Math.floor(((turn * 0.618) % 1) * this.shifts.length)];
      const fits = shift !== undefined && (shift.imaginary === 0 || from + 1 < out.columns);
      const to = from + (fits && shift.imaginary !== 0 ? 2 : 1);
      this.solveInPlace(out.columnRange(from, to), fits ? shift.factors : undefined);
      from = to;
    }
  }

  private solveStage(x: Block, { from, to, shift }: Stage, other: number, upper: Block): void {
    const { stream } = this;
    const out = x.columnRange(from, to);
    if (from > 0) {
      using known = product(
        stream,
        x.columnRange(0, from),
        upper.rowRange(0, from).columnRange(from, to),
        0,
        "precondition",
      );
      const { csr, scale } = this.parts.matrices[other];
      const matrix = { pointers: csr.rowPointers, indices: csr.columnIndices, values: csr.values.asColumn() };
      stream.add("sparseTimes", { out, matrix, x: known, alpha: -scale }, sweepPlan(out, 2, "precondition"));
    }
    this.solveInPlace(out, shift.factors);
  }

  /** The two columns of a complex pair, row by row, are one vector of twice the length. */
  private solveInPlace(x: Block, factors: Factorisation = this.parts.leading): void {
    const size = factors.rowOrder.length;
    using given = copyOf(this.stream, x);
    using solved = this.stream.block(x.rows, x.columns);
    const [out, b] = [solved, given].map(
      ({ slab, offset }) => new Block(slab, "double", offset, size, x.size / size, x.size / size),
    );
    solveColumns(this.stream, out, b, [{ from: 0, to: b.columns, factors }]);
    combine(this.stream, x, 1, solved, 0);
  }

  /** Finds or makes a factorisation for each stage, and frees those that none needs. */
  private async plan(
    inverted: number,
    other: number,
    diagonals: Float64Array,
    imaginaryParts: Float64Array,
  ): Promise<Stage[]> {
    const { members } = this.parts.terms;
    const count = imaginaryParts.length;
    const stages: Stage[] = [];
    const added: Shift[] = [];
    for (let from = 0; from < count; from = stages[stages.length - 1].to) {
      const imaginary = imaginaryParts[from];
      const weights = members.map((term) => diagonals[term * count + from] || 0);
      const wanted: Shift = { inverted, real: diagonals[other * count + from] || 0, imaginary, weights };
      const known = [...this.shifts, ...added].find((shift) => serves(shift, wanted));
      if (!known) added.push(wanted);
      stages.push({ from, to: from + (imaginary === 0 ? 1 : 2), shift: known ?? wanted });
    }
    const used = new Set(stages.map(({ shift }) => shift));
    const spare = this.shifts.filter((shift) => !used.has(shift));
    const dropped = spare.slice(0, Math.max(0, spare.length - SPARE_SHIFTS));
    for (const { factors } of dropped) if (factors) disposeFactorisation(factors);
    this.shifts = [...spare.slice(dropped.length), ...used];
    await this.factorise(added, other);
    return stages;
  }

  private async factorise(shifts: readonly Shift[], other: number): Promise<void> {
    if (shifts.length === 0) return;
    const { matrices, terms, side } = this.parts;
    const requests = shifts.map(({ weights, imaginary }) => ({
      matrices: terms.members.map((term) => matrices[term].csr),
      weights: terms.members.map((term, at) => matrices[term].scale * weights[at]),
      imaginaryWeights:
        imaginary === 0
          ? undefined
          : terms.members.map((term) => (term === other ? matrices[term].scale * imaginary : 0)),
      symmetric: false,
      pattern: `${imaginary === 0 ? "real" : "complex"} shifted ${side}`,
      regularise: false,
    }));
    for (const [at, result] of (await this.stream.callEach("factorise", requests, "precondition")).entries()) {
      if (result) shifts[at].factors = await storeFactorisation(this.stream, result.factors);
    }
  }
}
