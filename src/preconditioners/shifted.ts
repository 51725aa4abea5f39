import type { Block } from "../blocks/block.js";
import { type Diagonals, diagonalisePair } from "../blocks/pencils.js";
import { type Equation, isDefinite } from "../operator/equation.js";
import type { Reduced } from "../operator/reduced.js";
import type { SideName } from "../operator/side.js";
import type { MatrixFamily } from "../sparse/matrix-family.js";
import { type SparseInverse, spreadOver } from "../sparse/sparse-inverse.js";
import { solveColumns } from "../sparse/triangular-factors.js";
import { decoupledInverse } from "./decoupled.js";
import type { ApproximateInverse, Preconditioner, SidePreconditioner } from "./preconditioner.js";

/**
 * For symmetric equations with two dominant terms. In a basis that makes both of their reduced matrices diagonal,
 * column `j` has its own equation with the matrix `sum_i C_i[j, j] M_i`. Factorisations are kept for the whole solve.
 */
export const shifted: Preconditioner<"shifted"> = {
  name: "shifted",
  applies: isDefinite,
  cost: ({ pencil }) => (pencil.strength > 1 ? 1.41 : 3),
  setUp: (equation, side) => new Shifted(equation, side),
};

/** Columns whose shifts lie within this ratio share a factorisation, which costs at most this condition number. */
const BIN_RATIO = 4;
const FARTHEST_BIN = 26;

/** Neighbouring columns of one bin. `centre` has the pencil's weights, and `sums` adds up each member's. */
interface Bin {
  readonly key: string;
  readonly from: number;
  to: number;
  readonly centre: ReadonlyMap<number, number>;
  readonly sums: number[];
}

class Shifted implements SidePreconditioner {
  private readonly inverses = new Map<string, SparseInverse>();
  private readonly family: MatrixFamily;
  private lastUsed: SparseInverse[];

  constructor(
    private readonly equation: Equation,
    private readonly side: SideName,
  ) {
    this.family = equation.family(side, equation.pencil.members);
    this.lastUsed = [equation.leading.inverses[side]];
  }

  async forHalfStep(reduced: Reduced): Promise<ApproximateInverse> {
    const { basis, diagonals } = await diagonalisePair(reduced.block, this.equation.pencil.second);
    const { bins, scales } = this.sortIntoBins(diagonals);
    await this.factorise(bins);
    const runs = bins.map(({ key, from, to }) => ({ from, to, inverse: this.inverses.get(key) as SparseInverse }));
    this.lastUsed = runs.map(({ inverse }) => inverse);
    return decoupledInverse(basis, scales, runs);
  }

  /** Spreads the columns over the shifts in use, as a rational Krylov method would. */
  directions(out: Block, residual: Block): void {
    solveColumns(out, residual, spreadOver(this.lastUsed, out.columns));
  }

  [Symbol.dispose](): void {
    for (const inverse of this.inverses.values())
      if (inverse !== this.equation.leading.inverses[this.side]) inverse[Symbol.dispose]();
  }

  private sortIntoBins(diagonals: Diagonals): { bins: Bin[]; scales: number[] } {
    const { first, second, members, measured, spectralRadius } = this.equation.pencil;
    const radius = spectralRadius[this.side];
    const bins: Bin[] = [];
    const scales = diagonals.map((byTerm, column) => {
      const [a, b] = [byTerm[first], radius * byTerm[second]];
      const scale = 1 / (Math.abs(a) + Math.abs(b) || 1);
      const exact = Math.round(Math.log(Math.abs(b / a)) / Math.log(BIN_RATIO)) || 0;
      const level = Math.min(FARTHEST_BIN, Math.max(measured ? -1 : -FARTHEST_BIN, exact));
      const key = `${a < 0} ${b < 0} ${level}`;
      if (bins.at(-1)?.key !== key) {
        const shift = BIN_RATIO ** level;
        const centre = new Map<number, number>();
        if (first !== second)
          centre
            .set(first, (a < 0 ? -1 : 1) / (1 + shift))
            .set(second, ((b < 0 ? -1 : 1) * shift) / (radius * (1 + shift)));
        bins.push({ key, from: column, to: column, centre, sums: members.map(() => 0) });
      }
      const bin = bins[bins.length - 1];
      bin.to++;
      for (const [at, term] of members.entries()) bin.sums[at] += scale * byTerm[term];
      return scale;
    });
    return { bins, scales };
  }

  /** A bin's centre may not be definite where its columns' mean is. If that fails too, the leading term serves. */
  private async factorise(bins: readonly Bin[]): Promise<void> {
    const { pencil, leading } = this.equation;
    const missing = (): Bin[] => [
      ...new Map(bins.filter(({ key }) => !this.inverses.has(key)).map((bin) => [bin.key, bin])).values(),
    ];
    for (const atCentre of [true, false]) {
      const wanted = missing();
      const weightings = wanted.map(({ centre, sums, from, to }) => ({
        weights: pencil.members.map((term, at) => (atCentre ? centre.get(term) : undefined) ?? sums[at] / (to - from)),
      }));
      for (const [at, inverse] of (await this.family.invert(weightings)).entries())
        if (inverse) this.inverses.set(wanted[at].key, inverse);
    }
    for (const { key } of missing()) this.inverses.set(key, leading.inverses[this.side]);
  }
}
