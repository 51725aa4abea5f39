import { sortBySize } from "../../blocks/balancing.js";
import { type Block, Blocks } from "../../blocks/block.js";
import { inner, multiply } from "../../blocks/products.js";
import { type RitzValue, ritzValues } from "../../blocks/ritz.js";
import type { SidePencil, TwoTermForm } from "../../operator/two-term.js";
import { type Cut, type CutGoal, cutColumns, type Iterate, sortColumns } from "./compress.js";
import { Factorisations } from "./factorisations.js";
import { planSteps, type Shifts, stepsIn } from "./shifts.js";
import { goTogether, takeSteps } from "./step.js";

/** The model is made from this many of the last steps, and anew after `STEPS_PER_PLAN`. */
const WINDOW = 12;
const STEPS_PER_PLAN = 6;
/** Until a shift has been tried, the model knows only the rough end of the spectrum. */
const FIRST_STEPS = 3;
/** Factorisations that are made side by side. It is fixed, as results must not depend on the number of threads. */
const BATCH = 2;
/** With more columns than this, they are compressed before more room is made. */
const MIN_TO_COMPRESS = 128;
/** The share of the target that one compression may add to the residual. */
const NEGLIGIBLE = 0.15;
/** The iteration has failed once the residual has not halved in this many steps, or has grown by `DIVERGED`. */
const PATIENCE = 60;
const DIVERGED = 1e6;

/** What the iteration keeps for one side. */
class Half implements Disposable {
  /** The factor's columns so far, with room for more. */
  storage: Block;
  /** A mixture of the residual's columns, and then one of each of the last steps' columns. */
  readonly recent: Block;
  readonly residual: Block;

  constructor(
    readonly pencil: SidePencil,
    residual: Block,
  ) {
    using recent = residual.like(residual.rows, WINDOW + 1).clear();
    using storage = residual.like(residual.rows, 0);
    this.residual = residual.copy();
    [this.recent, this.storage] = [recent.move(), storage.move()];
  }

  resize(capacity: number, count: number): void {
    using old = this.storage.move();
    try {
      this.storage = old.like(old.rows, capacity);
    } catch (error) {
      this.storage = old.move();
      throw error;
    }
    this.storage.columnRange(0, count).assign(old.columnRange(0, count));
  }

  [Symbol.dispose](): void {
    for (const block of [this.storage, this.recent, this.residual]) block[Symbol.dispose]();
  }
}

/**
 * Low-rank ADI for `A X M^T + E X B^T = F G^T`, with the residual in factored form. Given one block `F`, it solves
 * `A X E^T + E X A^T = F F^T` for `X = Z Z^T`.
 */
export class Iteration implements Disposable {
  /** The norm of the residual. */
  residual = Number.POSITIVE_INFINITY;
  failed = false;
  /** The columns of each factor. */
  count = 0;
  /** How many of them the last compression left. */
  rank = 0;
  /** About the numbers that have been read or written. */
  work = 0;
  private readonly halves: Half[] = [];
  private readonly factorisations: Factorisations;
  private readonly mixture: Block;
  /** The residual's later columns are small enough as they are. */
  private active: number;
  private steps = 0;
  private halved = { steps: 0, residual: Number.POSITIVE_INFINITY };

  /** `norm` bounds the operator. */
  constructor(
    private readonly form: TwoTermForm,
    private readonly norm: number,
    rhs: readonly Block[],
  ) {
    this.factorisations = new Factorisations(form);
    this.active = rhs[0].columns;
    this.mixture = rhs[0].like(this.active, 1);
    for (const [side, block] of rhs.entries()) this.halves.push(new Half(side === 0 ? form.left : form.right, block));
  }

  get factors(): Block[] {
    return this.halves.map(({ storage }) => storage.columnRange(0, this.count));
  }

  /** Makes these the first pairs. The right-hand side must be what they leave of it. */
  startFrom(factors: readonly Block[], scale: number): void {
    this.resize(factors[0].columns + 8 * this.active);
    this.count = factors[0].columns;
    for (const [side, factor] of this.factors.entries()) factor.axpby(side === 0 ? scale : 1, factors[side], 0);
  }

  /** Plans a few steps towards `target`, and takes them. */
  async advance(target: number): Promise<void> {
    await this.deflate(target);
    if (this.residual <= target) return;
    await this.factorisations.analyse();
    const planned = planSteps({
      spectra: await this.spectra(),
      known: this.factorisations.known,
      fall: target / this.residual,
      factorCost: this.factorCost(),
    });
    const before = this.steps;
    // The first factorisation shows where the others are needed.
    const missing = [...new Set(planned)].filter((shifts) => !this.factorisations.has(shifts));
    const soon = planned.slice(0, before === 0 ? FIRST_STEPS : STEPS_PER_PLAN);
    if (missing.length > 0 && soon.includes(missing[0])) {
      const added = missing.slice(0, before === 0 ? 1 : BATCH);
      await this.factorisations.add(added);
      this.work += added.length * this.factorCost() * this.stepWork();
    }
    // The order of steps is free, so each is taken together with a later one where that can be.
    const ready = planned.filter((shifts) => this.factorisations.has(shifts));
    const queue = ready.filter((shifts, at) => at < soon.length && (before > 0 || soon[at] === shifts));
    while (queue.length > 0 && this.residual > target) {
      const first = queue.shift() as Shifts;
      const partner = queue.findIndex((shifts) => goTogether(first, shifts));
      await this.step(partner < 0 ? [first] : [first, ...queue.splice(partner, 1)], target);
    }
    const { steps, residual } = this.halved;
    this.failed = this.steps === before || this.steps > steps + PATIENCE || !(this.residual < DIVERGED * residual);
  }

  /** Sorts the pairs, and drops those that do not matter at `target`. */
  async compress(target: number, allowed = 0): Promise<number> {
    if (this.count === 0) return 0;
    const levels = { norm: this.norm, negligible: NEGLIGIBLE * target, allowed };
    const { rank, needed } = await sortColumns(this.iterates(), levels);
    [this.count, this.rank] = [rank, rank];
    return needed;
  }

  /** Compresses, and tells how few of the pairs, with the best first, meet the goal. */
  async cut(target: number, goal: CutGoal): Promise<Cut> {
    const needed = await this.compress(target, goal.tol);
    if (this.count === 0) return { rank: 0, residual: this.residual };
    return await cutColumns(this.iterates(), Math.min(needed, this.count - 1, Math.floor(0.7 * goal.maxRank)), goal);
  }

  /** They are made again if more steps are taken. */
  freeFactorisations(): void {
    this.factorisations[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    for (const owned of [this.factorisations, this.mixture, ...this.halves]) owned[Symbol.dispose]();
  }

  private iterates(): Iterate[] {
    const { factors } = this;
    return this.halves.map(({ pencil, residual }, side) => ({ pencil, residual, columns: factors[side] }));
  }

  private stepWork(): number {
    return this.factorisations.cost.entries * (1 + this.active / 4);
  }

  /** In steps. A factorisation does as many operations on each entry as its fronts are wide, but does them faster. */
  private factorCost(): number {
    const { entries, flops } = this.factorisations.cost;
    const columns = this.active * (this.form.left === this.form.right ? this.halves.length : 1);
    return (4 + flops / entries / 100) / (1 + columns / 6);
  }

  /** Turns the residual to its singular vectors, and sets aside those that are within half of `target`. */
  private async deflate(target: number): Promise<void> {
    const residuals = this.halves.map(({ residual }) => residual);
    using sorting = await sortBySize(residuals);
    for (const [side, residual] of residuals.entries()) multiply(residual, residual, sorting.rotations[side]);
    const { values } = sorting;
    this.active = activeAmong(values, target);
    this.record(Math.hypot(...values));
    await this.mixture.write(values.map((_, at) => Number(at < this.active)));
  }

  private record(residual: number): void {
    this.residual = residual;
    if (residual < this.halved.residual / 2) this.halved = { steps: this.steps, residual };
  }

  /** Puts a mixture of the first columns of `block` in a column of `recent`. */
  private remember({ recent }: Half, place: number, block: Block): void {
    multiply(recent.columnRange(place, place + 1), block, this.mixture.rowRange(0, block.columns));
  }

  private async spectra(): Promise<RitzValue[][]> {
    const spectra: RitzValue[][] = [];
    for (const half of this.halves) {
      const { pencil, recent, residual } = half;
      this.remember(half, 0, residual);
      if (this.steps === 0) {
        pencil.addProduct(recent.columnRange(1, 2).clear(), 1, "A", recent.columnRange(0, 1));
        pencil.addProduct(recent.columnRange(2, 3).clear(), 1, "E", recent.columnRange(0, 1));
      }
      const window = recent.columnRange(0, Math.min(WINDOW + 1, this.steps + 3));
      using images = pencil.images(window, window);
      const values = await ritzValues(images);
      spectra.push(values.map((value) => (pencil.symmetric ? { ...value, imaginary: 0 } : value)));
    }
    if (this.form.left !== this.form.right) return spectra;
    // A stable pencil may have Ritz values on the wrong side. A mirrored equation needs one spectrum.
    return [
      spectra.flatMap((values) => {
        const total = values.reduce((sum, { weight }) => sum + weight, 0);
        return values.map(({ real, imaginary, weight }) => ({
          real: Math.max(Math.abs(real), 1e-8 * imaginary),
          imaginary,
          weight: weight / total,
        }));
      }),
    ];
  }

  private resize(capacity: number): void {
    for (const half of this.halves) half.resize(capacity, this.count);
  }

  private async makeRoom(added: number, target: number): Promise<void> {
    const capacity = this.halves[this.halves.length - 1].storage.columns;
    if (this.count + added <= capacity) return;
    if (this.count >= MIN_TO_COMPRESS) await this.compress(target);
    if (this.count + added <= 0.85 * capacity) return;
    this.resize(Math.max(Math.min(42 * this.active, 296), Math.ceil(1.5 * (this.count + added))));
  }

  private async step(taken: readonly Shifts[], target: number): Promise<void> {
    const { halves, active } = this;
    const steps = taken.length * stepsIn(taken[0]);
    await this.makeRoom(steps * active, target);
    const sides = halves.map((half, side) => ({
      pencil: half.pencil,
      residual: half.residual.columnRange(0, active),
      solve: (b: Block) => this.factorisations.solve(taken, side, b),
      append: (columns: Block, step: number) => {
        half.storage.columnRange(this.count + step * active, this.count + (step + 1) * active).assign(columns);
        this.remember(half, 1 + ((this.steps + step + 2) % WINDOW), columns);
      },
    }));
    takeSteps(sides, taken);
    this.count += steps * active;
    this.steps += steps;
    this.work += steps * this.stepWork();
    using grams = new Blocks(halves.map(({ residual }) => inner(residual, residual)));
    this.record(Math.sqrt(Math.abs(await grams.list[0].dot(grams.list[halves.length - 1]).read())));
  }
}

/** How many of these descending singular values must fall, for the rest to be within half of `target`. */
export function activeAmong(values: Float64Array, target: number): number {
  let count = values.length;
  for (let squares = 0; count > 1; count--) {
    squares += values[count - 1] ** 2;
    if (!(squares <= (target / 2) ** 2)) break;
  }
  return count;
}
