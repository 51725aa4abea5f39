import type { CsrMatrix } from "../linalg/csr.js";
import type { Addressed, Block } from "../parallel/block.js";
import { partStart } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import { CholeskyFamily } from "./cholesky-family.js";
import { type ColumnRun, type Factorisation, solveColumns } from "./factorisation.js";
import { multiply, product } from "./operations.js";
import type { Approximation, SidePreconditioner } from "./preconditioner.js";
import type { Reduced } from "./reduced.js";
import type { ShiftedTerms } from "./rivals.js";
import type { SideName } from "./side.js";

/** Columns whose shifts lie within this ratio share a factorisation, which costs at most this condition number. */
const BIN_RATIO = 4;
const FARTHEST_BIN = 26;

/** Neighbouring columns of one bin. `weights` are by term: the bin's centre, then the columns' mean. */
interface Bin {
  readonly key: string;
  readonly from: number;
  to: number;
  readonly centre: ReadonlyMap<number, number>;
  readonly sums: number[];
}

export interface ShiftedParts {
  readonly side: SideName;
  readonly terms: ShiftedTerms;
  /** By term: the matrix is `scale csr`. */
  readonly matrices: readonly { readonly csr: Addressed<CsrMatrix>; readonly scale: number }[];
  readonly leading: Factorisation;
}

/**
 * For symmetric equations with two dominant terms. In a basis that makes both of their reduced matrices diagonal, column `j`
 * has its own equation with the matrix `sum_i C_i[j, j] M_i`. Factorisations are kept for the whole solve.
 */
export class Shifted implements SidePreconditioner {
  private readonly factorisations = new Map<string, Factorisation>();
  private family: CholeskyFamily | undefined;
  private lastUsed: Factorisation[];

  constructor(
    private readonly stream: Stream,
    private readonly parts: ShiftedParts,
  ) {
    this.lastUsed = [parts.leading];
  }

  async prepare(reduced: Reduced): Promise<Approximation> {
    const { stream } = this;
    const count = reduced.depth;
    using basis = stream.block(count, count);
    using diagonals = stream.block(this.parts.matrices.length, count);
    const args = { reduced: reduced.block, second: this.parts.terms.second, basis, diagonals };
    stream.add("diagonalisePair", args, { phase: "precondition", flops: (12 + 2 * diagonals.rows) * count ** 3 });
    const { bins, scales } = this.sortIntoBins(await stream.read(diagonals), count);
    await this.factorise(bins);
    const runs: ColumnRun[] = bins.map(({ key, from, to }) => ({
      from,
      to,
      factors: this.factorisations.get(key) as Factorisation,
    }));
    this.lastUsed = runs.map(({ factors }) => factors);

    const back = stream.block(count, count);
    stream.add("scaledTranspose", { out: back, basis, scales }, { phase: "precondition" });
    const forth = basis.move();
    return {
      solve: (out, r) => {
        using turned = product(stream, r, forth, 0, "precondition");
        solveColumns(stream, out, turned, runs);
        multiply(stream, out, out, back, 0, "precondition");
        return out;
      },
      [Symbol.dispose]: () => {
        for (const block of [forth, back]) block[Symbol.dispose]();
      },
    };
  }

  /** Spreads the columns over the shifts in use, as a rational Krylov method would. */
  directions(out: Block, residual: Block): void {
    const count = Math.min(this.lastUsed.length, out.columns);
    const runs = Array.from({ length: count }, (_, run) => ({
      from: partStart(out.columns, run, count),
      to: partStart(out.columns, run + 1, count),
      factors: this.lastUsed[partStart(this.lastUsed.length, 2 * run + 1, 2 * count)],
    }));
    solveColumns(this.stream, out, residual, runs);
  }

  private sortIntoBins(diagonals: Float64Array, count: number): { bins: Bin[]; scales: number[] } {
    const { first, second, members, measured } = this.parts.terms;
    const reach = this.parts.terms.reach[this.parts.side];
    const bins: Bin[] = [];
    const scales: number[] = [];
    for (let column = 0; column < count; column++) {
      const [a, b] = [diagonals[first * count + column], reach * diagonals[second * count + column]];
      const scale = 1 / (Math.abs(a) + Math.abs(b) || 1);
      const exact = Math.round(Math.log(Math.abs(b / a)) / Math.log(BIN_RATIO)) || 0;
      const level = Math.min(FARTHEST_BIN, Math.max(measured ? -1 : -FARTHEST_BIN, exact));
      const key = `${a < 0} ${b < 0} ${level}`;
      if (bins.at(-1)?.key !== key) {
        const shift = BIN_RATIO ** level;
        const [aWeight, bWeight] = [(a < 0 ? -1 : 1) / (1 + shift), ((b < 0 ? -1 : 1) * shift) / (reach * (1 + shift))];
        const centre = new Map(
          first === second
            ? []
            : [
                [first, aWeight],
                [second, bWeight],
              ],
        );
        bins.push({ key, from: column, to: column, centre, sums: members.map(() => 0) });
      }
      const bin = bins[bins.length - 1];
      bin.to++;
      for (const [at, term] of members.entries()) bin.sums[at] += scale * diagonals[term * count + column] || 0;
      scales.push(scale);
    }
    return { bins, scales };
  }

  /** A bin's centre may not be definite where its columns' mean is. If that fails too, the leading term serves. */
  private async factorise(bins: readonly Bin[]): Promise<void> {
    const { matrices, terms, leading } = this.parts;
    const missing = (): Bin[] => [
      ...new Map(bins.filter(({ key }) => !this.factorisations.has(key)).map((bin) => [bin.key, bin])).values(),
    ];
    for (const atCentre of [true, false]) {
      const wanted = missing();
      if (wanted.length === 0) return;
      this.family ??= await CholeskyFamily.of(
        this.stream,
        terms.members.map((term) => matrices[term].csr),
      );
      const weightings = wanted.map(({ centre, sums, from, to }) =>
        terms.members.map(
          (term, at) => matrices[term].scale * ((atCentre ? centre.get(term) : undefined) ?? sums[at] / (to - from)),
        ),
      );
      for (const [at, factors] of (await this.family.factorise(weightings)).entries())
        if (factors) this.factorisations.set(wanted[at].key, factors);
    }
    for (const { key } of missing()) this.factorisations.set(key, leading);
  }
}
