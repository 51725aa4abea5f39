import type { Block } from "../blocks/block.js";
import { upTo } from "../blocks/columns.js";
import { orthonormalise } from "../blocks/orthonormalise.js";
import { solveBand } from "../operator/band-solve.js";
import { type Equation, isDefinite } from "../operator/equation.js";
import { reduce } from "../operator/project.js";
import { type Parts, residualTimes, rhsTimes } from "../operator/residual.js";
import { opposite, SIDES, type SideName } from "../operator/side.js";
import type { StoredBand } from "../sparse/band.js";
import type { MatrixFamily } from "../sparse/matrix-family.js";
import { solveColumns } from "../sparse/triangular-factors.js";
import { banded } from "./banded.js";
import type { Enrichment, Goal, Preconditioner, Proposal } from "./preconditioner.js";

/**
 * For a side whose matrices are all diagonal, as in a sweep over parameters or frequencies. Each of its rows, a
 * sample, has its own equation. Exact solutions for the worst samples make a basis, and each sample is then solved
 * densely in that: the reduced basis method.
 */
export const sweep: Preconditioner<"sweep"> = {
  name: "sweep",
  applies: (equation) => sampleSide(equation) !== undefined,
  cost: (equation) => (equation.leadingDominates && isDefinite(equation) ? 1.9 : 1.1),
  setUp: banded.setUp,
  enrich: (equation) => new ReducedBasis(equation, sampleSide(equation) as SideName),
};

const PROBES = 16;
const MIN_GROWTH = 4;
const MAX_GROWTH_SHARE = 0.6;
/** A share of `tol`. The spare pairs let trimming find better ones. */
const AIM = 0.2;
const FACTORISATIONS_AT_ONCE = 8;

function sampleSide({ bands }: Equation): SideName | undefined {
  return SIDES.findLast((side) => bands[side]?.width === 0);
}

class ReducedBasis implements Enrichment {
  private readonly band: StoredBand;
  private readonly basisSide: SideName;
  private readonly terms: number[];
  private readonly family: MatrixFamily;
  private previous: { rank: number; residual: number } | undefined;

  constructor(
    private readonly equation: Equation,
    private readonly samples: SideName,
  ) {
    this.band = equation.bands[samples] as StoredBand;
    this.basisSide = opposite(samples);
    this.terms = upTo(equation.left.parts.terms);
    this.family = equation.family(this.basisSide, this.terms);
  }

  async propose(current: Record<SideName, Block>, goal: Goal): Promise<Proposal> {
    const { equation, basisSide, samples } = this;
    const rank = current.left.columns;
    const parts = rank > 0 ? { left: [current.left], right: [current.right] } : { left: [], right: [] };
    const chosen = this.worstSamples(await this.squaredErrors(parts), this.growth(rank, goal));
    using basis = equation.space.block(equation[basisSide].size, rank + chosen.length);
    basis.columnRange(0, rank).assign(current[basisSide]);
    await this.solveSamples(basis.columnRange(rank), chosen, parts);
    await orthonormalise(equation.space, basis);
    using reduced = reduce(equation[basisSide], basis);
    using rhs = rhsTimes(equation, samples, basis);
    const both = [basis.move(), solveBand(this.band, reduced, rhs.like(), rhs)];
    const [left, right] = basisSide === "left" ? both : both.toReversed();
    return { left, right, replaces: true };
  }

  /** The residual tends to fall by a fixed ratio with each snapshot. */
  private growth(rank: number, { residual, tol, room }: Goal): number {
    const { previous } = this;
    this.previous = { rank, residual };
    const rate = previous && rank > previous.rank ? Math.log(previous.residual / residual) / (rank - previous.rank) : 0;
    const needed = rate > 0 ? Math.log(residual / (AIM * tol)) / rate : Number.POSITIVE_INFINITY;
    return Math.min(room, 2 * Math.ceil(Math.max(MIN_GROWTH, Math.min(needed, MAX_GROWTH_SHARE * rank)) / 2));
  }

  private async squaredErrors(parts: Parts): Promise<Float64Array> {
    const { equation } = this;
    using probes = equation.space.fillRandom(equation.space.block(equation[this.basisSide].size, PROBES));
    using images = residualTimes(equation, this.samples, parts, probes);
    const entries = await images.read();
    const errors = new Float64Array(images.rows);
    for (let at = 0; at < entries.length; at++) errors[Math.floor(at / PROBES)] += entries[at] ** 2;
    return errors;
  }

  /** A snapshot serves the samples near its own too, so those are passed over. */
  private worstSamples(errors: Float64Array, count: number): number[] {
    const { values } = this.band;
    const terms = this.terms.length;
    const neighbours = Math.floor(errors.length / (4 * count));
    const distances = new Float64Array(errors.length);
    return Array.from({ length: count }, () => {
      let worst = 0;
      for (let sample = 1; sample < errors.length; sample++) if (errors[sample] > errors[worst]) worst = sample;
      for (let sample = 0; sample < errors.length; sample++) {
        distances[sample] = 0;
        for (let term = 0; term < terms; term++) {
          const [a, b] = [values[sample * terms + term], values[worst * terms + term]];
          if (a !== b) distances[sample] += ((a - b) / (Math.abs(a) + Math.abs(b))) ** 2;
        }
      }
      const radius = distances.toSorted()[neighbours];
      for (let sample = 0; sample < errors.length; sample++) if (distances[sample] < radius) errors[sample] *= 1e-4;
      errors[worst] = -1;
      return worst;
    });
  }

  /** Column `j` of `out` becomes the exact correction for sample `chosen[j]`. */
  private async solveSamples(out: Block, chosen: readonly number[], parts: Parts): Promise<void> {
    const { equation, terms } = this;
    using selection = out.like(equation[this.samples].size);
    const ones = new Float64Array(selection.size);
    for (const [column, sample] of chosen.entries()) ones[sample * chosen.length + column] = 1;
    await selection.write(ones);
    using residuals = residualTimes(equation, this.basisSide, parts, selection);
    out.assign(residuals);
    for (let first = 0; first < chosen.length; first += FACTORISATIONS_AT_ONCE) {
      const sums = chosen
        .slice(first, first + FACTORISATIONS_AT_ONCE)
        .map((sample) => ({ weights: terms.map((term) => this.band.values[sample * terms.length + term]) }));
      const inverses = await this.family.invert(sums, isDefinite(equation));
      for (const at of isDefinite(equation) ? sums.keys() : []) {
        if (inverses[at]) continue;
        [inverses[at]] = await this.family.invert([sums[at]], false);
        equation.indefinite ||= inverses[at] !== undefined;
      }
      equation.metSingular ||= inverses.includes(undefined);
      const runs = inverses.flatMap((inverse, at) =>
        inverse ? [{ from: first + at, to: first + at + 1, inverse }] : [],
      );
      solveColumns(out, residuals, runs);
      for (const { inverse } of runs) inverse[Symbol.dispose]();
    }
  }
}
