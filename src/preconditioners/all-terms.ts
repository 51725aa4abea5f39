import type { Block } from "../blocks/block.js";
import { gatherColumns, upTo } from "../blocks/columns.js";
import { diagonalisePair } from "../blocks/pencils.js";
import { sumOf } from "../linalg/dense-arrays.js";
import { type Equation, isDefinite } from "../operator/equation.js";
import { reduce } from "../operator/project.js";
import type { Reduced } from "../operator/reduced.js";
import type { SideName } from "../operator/side.js";
import type { MatrixFamily } from "../sparse/matrix-family.js";
import { type SparseInverse, spreadOver } from "../sparse/sparse-inverse.js";
import { solveColumns } from "../sparse/triangular-factors.js";
import { decoupledInverse } from "./decoupled.js";
import type { ApproximateInverse, Preconditioner, SidePreconditioner } from "./preconditioner.js";

/**
 * For definite equations with many strong terms. A smooth and a rough vector of this side each see the reduced operator
 * as one matrix. In a basis that makes both diagonal, column `j` nearly has its own equation with the matrix
 * `sum_i C_i[j, j] M_i`. Columns whose matrices are alike share a factorisation.
 */
export const allTerms: Preconditioner<"all-terms"> = {
  name: "all-terms",
  applies: (equation) => isDefinite(equation) && !equation.restIsTraceless,
  cost: ({ pencil, leadingDominates }) => (!leadingDominates && pencil.strongTerms !== 2 ? 1.35 : 1.6),
  setUp: (equation, side) => new AllTerms(equation, side),
};

/** Diagonal entries of a sum, beside its smooth and rough energies, tell whether two sums are alike. */
const SAMPLED_ROWS = 30;
/** Two sums are alike where the ratio of their energies varies by at most this factor. */
const ALIKE = 3;
/** There another factorisation costs next to nothing. */
const ALIKE_IF_BANDED = 1.3;
/** Alike is widened until the factorisations fit in this many numbers. */
const MAX_STORED = 2 ** 25;

/** A sum of the terms that stands for some columns. */
interface Centre {
  readonly weights: readonly number[];
  inverse?: SparseInverse;
}

/** How far two sums are from being multiples of each other, as a logarithm, and that multiple. */
function compare(a: readonly number[], b: readonly number[]): { spread: number; ratio: number } {
  const differences = a.map((value, at) => value - b[at]);
  const [low, high] = [Math.min(...differences), Math.max(...differences)];
  return { spread: high - low, ratio: Math.exp((low + high) / 2) };
}

class AllTerms implements SidePreconditioner {
  private readonly family: MatrixFamily;
  private readonly terms: number[];
  private readonly leading: SparseInverse;
  private centres: Centre[] = [];

  constructor(
    private readonly equation: Equation,
    private readonly side: SideName,
  ) {
    this.terms = upTo(equation[side].parts.terms);
    this.family = equation.family(side, this.terms);
    this.leading = equation.leading.inverses[side];
  }

  async forHalfStep(reduced: Reduced): Promise<ApproximateInverse> {
    const energies = await this.probe(reduced);
    const { depth } = reduced;
    using stacked = reduced.block.like(reduced.block.rows + 2 * depth).clear();
    stacked.rowRange(2 * depth).assign(reduced.block);
    for (const [at, byTerm] of energies.slice(0, 2).entries())
      for (const term of this.terms)
        stacked.rowRange(at * depth, (at + 1) * depth).addScaled(byTerm[term], reduced.term(term));
    const { basis: unsorted, diagonals } = await diagonalisePair(stacked, 1);
    const columns = this.group(
      diagonals.map((byTerm) => this.inEquation(byTerm.slice(2))),
      energies,
    );
    await this.factorise();
    const order = upTo(depth).sort((a, b) => columns[a].centre - columns[b].centre);
    const basis = gatherColumns(unsorted, order);
    unsorted[Symbol.dispose]();
    let to = 0;
    const runs = this.centres.map(({ inverse = this.leading }, centre) => {
      const from = to;
      to += columns.filter((column) => column.centre === centre).length;
      return { from, to, inverse };
    });
    return decoupledInverse(
      basis,
      order.map((column) => 1 / columns[column].ratio),
      runs,
    );
  }

  /** Spreads the columns over the sums in use. */
  directions(out: Block, residual: Block): void {
    const inverses =
      this.centres.length > 0 ? this.centres.map(({ inverse = this.leading }) => inverse) : [this.leading];
    solveColumns(out, residual, spreadOver(inverses, out.columns));
  }

  [Symbol.dispose](): void {
    for (const { inverse } of this.centres.splice(0)) inverse?.[Symbol.dispose]();
  }

  /** Term 0 may stand only for a preconditioner. */
  private inEquation(byTerm: readonly number[]): number[] {
    return byTerm.map((value, term) => (term < this.equation[this.side].parts.firstTerm ? 0 : value));
  }

  /** The energy of each probe in each term: of a smooth vector, a rough one, and some unit vectors. */
  private async probe(reduced: Reduced): Promise<number[][]> {
    const { space, [this.side]: side } = this.equation;
    const count = 2 + Math.min(side.size, SAMPLED_ROWS);
    using probes = space.block(side.size, count);
    const units = new Float64Array(probes.size);
    for (let at = 2; at < count; at++) units[Math.floor(((at * 0.618034) % 1) * side.size) * count + at] = 1;
    await probes.write(units);
    // Smooth is what the sum for the largest pair makes of noise.
    const corners = await reduced.block.columnRange(0, 1).read();
    const weights = this.inEquation(this.terms.map((term) => corners[term * reduced.depth]));
    using smoother = (await this.family.invert([{ weights }]))[0];
    const [smooth, rough] = [probes.columnRange(0, 1), space.fillRandom(probes.columnRange(1, 2))];
    using between = rough.like();
    (smoother ?? this.leading).solve(between, rough);
    (smoother ?? this.leading).solve(smooth, between.scale(between.norm().power(-1)));
    using projected = reduce(side, probes);
    const entries = await projected.block.read();
    return upTo(count).map((at) =>
      this.inEquation(this.terms.map((term) => entries[(term * count + at) * count + at])),
    );
  }

  /** Gives each column a centre, and frees the centres that no column needs. */
  private group(weightings: readonly number[][], energies: readonly number[][]): { centre: number; ratio: number }[] {
    const measure = (centre: Centre): { centre: Centre; logs: number[] } => ({
      centre,
      logs: energies.map((byTerm) =>
        Math.log(Math.max(1e-300, sumOf(byTerm.map((energy, term) => energy * centre.weights[term])))),
      ),
    });
    const wanted = weightings.map((weights) => measure({ weights }));
    const {
      bands,
      [this.side]: { size },
    } = this.equation;
    const affordable = Math.max(2, MAX_STORED / Math.max(this.leading.entries, size));
    for (let alike = Math.log(bands[this.side] ? ALIKE_IF_BANDED : ALIKE); ; alike *= 1.5) {
      const known = this.centres.map(measure);
      const found = wanted.map((column) => {
        const fits = known.map(({ centre, logs }) => ({ centre, ...compare(column.logs, logs) }));
        const nearest = fits.filter(({ spread }) => !(spread > alike)).sort((a, b) => a.spread - b.spread)[0];
        if (!nearest) known.push(column);
        return nearest ?? { centre: column.centre, ratio: 1 };
      });
      const used = [...new Set(found.map(({ centre }) => centre))];
      if (used.length > affordable) continue;
      for (const centre of this.centres) if (!used.includes(centre)) centre.inverse?.[Symbol.dispose]();
      this.centres = used;
      return found.map(({ centre, ratio }) => ({ centre: used.indexOf(centre), ratio }));
    }
  }

  private async factorise(): Promise<void> {
    const missing = this.centres.filter(({ inverse }) => !inverse);
    for (const [at, inverse] of (await this.family.invert(missing)).entries()) missing[at].inverse = inverse;
  }
}
