import type { Block } from "../blocks/block.js";
import { upTo } from "../blocks/columns.js";
import { orthonormalise } from "../blocks/orthonormalise.js";
import { addApplied } from "../operator/apply.js";
import { solveBand } from "../operator/band-solve.js";
import { type Equation, isDefinite } from "../operator/equation.js";
import { reduce } from "../operator/project.js";
import { type Parts, residualTimes, rhsTimes } from "../operator/residual.js";
import { opposite, SIDES, type SideName } from "../operator/side.js";
import type { StoredBand } from "../sparse/band.js";
import type { MatrixFamily } from "../sparse/matrix-family.js";
import type { ColumnRun } from "../sparse/sparse-inverse.js";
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
  cost: (equation) => (equation.leadingDominates && isDefinite(equation) ? 1.55 : 1.1),
  setUp: banded.setUp,
  enrich: (equation) => new ReducedBasis(equation, sampleSide(equation) as SideName),
};

const PROBES = 16;
const MIN_GROWTH = 4;
const MAX_GROWTH_SHARE = 0.6;
/** A share of `tol`. The spare pairs let trimming find better ones. */
const AIM = 0.4;
const FACTORISATIONS_AT_ONCE = 16;
/** Snapshots are chosen among this many samples, each the worst of its stretch. */
const CANDIDATES = 512;
const MAX_DEPTH = 4;
/** A sparse factorisation takes about as long for each entry as this many dense operations do. */
const FLOPS_PER_ENTRY = 1000;

/** A sample to solve for, and a nearby one. */
interface Snapshot {
  readonly sample: number;
  readonly neighbour: number;
}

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
    const growth = this.growth(rank, goal);
    const depth = Math.min(growth, await this.depth(rank));
    const count = Math.min(depth * 2 * Math.ceil(growth / depth / 2), goal.room) / depth;
    const chosen = this.worstSamples(await this.squaredErrors(parts), Math.floor(count));
    using basis = equation.space.block(equation[basisSide].size, rank + depth * chosen.length);
    basis.columnRange(0, rank).assign(current[basisSide]);
    for (let first = 0; first < chosen.length; first += FACTORISATIONS_AT_ONCE) {
      const batch = chosen.slice(first, first + FACTORISATIONS_AT_ONCE);
      await this.solveSamples(
        basis.columnRange(rank + depth * first, rank + depth * (first + batch.length)),
        batch,
        parts,
      );
    }
    orthonormalise(equation.space, basis);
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
    return Math.min(room, Math.ceil(Math.max(MIN_GROWTH, Math.min(needed, MAX_GROWTH_SHARE * rank))));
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

  /** How many directions a factorisation gives. Later ones are poorer, but spare factorisations where those cost most. */
  private async depth(rank: number): Promise<number> {
    const { flops, entries } = await this.family.cost();
    const perDirection = (FLOPS_PER_ENTRY * entries) / 8 + 2 * this.equation[this.samples].size * rank ** 2;
    return Math.max(1, Math.min(MAX_DEPTH, Math.round(Math.sqrt((flops + FLOPS_PER_ENTRY * entries) / perDirection))));
  }

  private weightsOf(sample: number): number[] {
    return this.terms.map((term) => this.band.values[sample * this.terms.length + term]);
  }

  /** A snapshot serves the samples near its own too, so those are passed over. */
  private worstSamples(errors: Float64Array, count: number): Snapshot[] {
    const stretch = Math.ceil(errors.length / Math.max(CANDIDATES, 2 * count));
    const candidates = upTo(Math.ceil(errors.length / stretch)).map((at) => {
      let sample = at * stretch;
      for (let next = sample; next < (at + 1) * stretch; next++) if (errors[next] > errors[sample]) sample = next;
      return { sample, error: errors[sample], weights: this.weightsOf(sample) };
    });
    const near = Math.min(candidates.length - 1, Math.ceil(candidates.length / (4 * count)));
    const distances = new Float64Array(candidates.length);
    return upTo(count).map(() => {
      const worst = candidates.reduce((a, b) => (b.error > a.error ? b : a));
      for (let at = 0; at < candidates.length; at++) distances[at] = distance(candidates[at].weights, worst.weights);
      const radius = distances.toSorted()[near];
      for (let at = 0; at < candidates.length; at++) if (distances[at] < radius) candidates[at].error *= 1e-4;
      worst.error = -1;
      return { sample: worst.sample, neighbour: candidates[Math.max(0, distances.indexOf(radius))].sample };
    });
  }

  /** The columns of the identity for these samples. */
  private async select(samples: readonly number[]): Promise<Block> {
    const selection = this.equation.space.block(this.equation[this.samples].size, samples.length);
    const ones = new Float64Array(selection.size);
    for (const [column, sample] of samples.entries()) ones[sample * samples.length + column] = 1;
    await selection.write(ones);
    return selection;
  }

  /** Fills `out` with the exact correction for each sample, and then with its derivatives towards the neighbour. */
  private async solveSamples(out: Block, snapshots: readonly Snapshot[], parts: Parts): Promise<void> {
    const { equation, basisSide } = this;
    const runs = await this.factorise(snapshots);
    using own = await this.select(snapshots.map(({ sample }) => sample));
    using nearby = await this.select(snapshots.map(({ neighbour }) => neighbour));
    using b = residualTimes(equation, basisSide, parts, own);
    using difference = reduce(equation[this.samples], nearby);
    using here = reduce(equation[this.samples], own);
    difference.block.addScaled(-1, here.block);
    for (let first = 0; first < out.columns; first += b.columns) {
      const x = out.columnRange(first, first + b.columns).assign(b);
      solveColumns(x, b, runs);
      if (first + b.columns < out.columns) addApplied(equation[basisSide], b.clear(), 1, x, difference);
    }
    for (const { inverse } of runs) inverse[Symbol.dispose]();
  }

  /** A singular sample has no run. */
  private async factorise(snapshots: readonly Snapshot[]): Promise<ColumnRun[]> {
    const { equation, family } = this;
    const sums = snapshots.map(({ sample }) => ({ weights: this.weightsOf(sample) }));
    const inverses = await family.invert(sums, isDefinite(equation));
    for (const at of isDefinite(equation) ? sums.keys() : []) {
      if (inverses[at]) continue;
      [inverses[at]] = await family.invert([sums[at]], false);
      equation.indefinite ||= inverses[at] !== undefined;
    }
    equation.metSingular ||= inverses.includes(undefined);
    return inverses.flatMap((inverse, at) => (inverse ? [{ from: at, to: at + 1, inverse }] : []));
  }
}

function distance(a: readonly number[], b: readonly number[]): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++)
    if (a[at] !== b[at]) sum += ((a[at] - b[at]) / (Math.abs(a[at]) + Math.abs(b[at]))) ** 2;
  return sum;
}
