import type { Block } from "../../blocks/block.js";
import type { Equation } from "../../operator/equation.js";
import type { SideName } from "../../operator/side.js";
import type { TwoTermForm } from "../../operator/two-term.js";
import { LimitError } from "../../support/errors.js";
import type { Enrichment, Goal, Proposal } from "../preconditioner.js";
import { orientations, type Started, start } from "./start.js";

/** The share of `tol` that the iteration may leave. The rest is for the pairs that are cut. */
const LEFT_BY_ITERATION = 0.22;
/** A residual above this many times the expected one cannot be mended by the pairs that are at hand. */
const WIDE_MISS = 4;
/** Within this many times the residual of rounding errors, a new start would gain nothing. */
const NEAR_FLOOR = 30;
/** How often the aim is lowered, when the sketch finds more than the iteration expected. */
const MAX_MISSES = 3;
/** A round ends after this much work, so that a long solve reports progress and saves checkpoints. */
const WORK_PER_ROUND = 2 ** 31;

/** Offers the iterates of ADI to the block method, until they meet the tolerance or come no nearer. */
export class AdiEnrichment implements Enrichment {
  private forms: TwoTermForm[] | undefined;
  private started: Started | undefined;
  /** The share of `tol` that is aimed at. */
  private aim = 1;
  /** The residual of the last offer, if that was meant to be the final one. */
  private expected: number | undefined;
  private misses = 0;

  constructor(
    private readonly equation: Equation,
    private readonly findForm: () => Promise<TwoTermForm>,
  ) {}

  async propose(current: Record<SideName, Block>, goal: Goal): Promise<Proposal | undefined> {
    this.forms ??= await orientations(this.equation, await this.findForm());
    if (this.expected !== undefined) {
      const excess = goal.residual / this.expected;
      if (goal.residual > NEAR_FLOOR * goal.floor) {
        this.aim /= Math.max(1.25, excess);
        if (excess > WIDE_MISS) this.stop();
      } else this.aim /= 1.5;
      this.expected = undefined;
      if (++this.misses > MAX_MISSES) this.giveUp();
    }
    while (this.forms.length > 0) {
      const proposal = await this.round(this.forms[0], current, goal);
      if (proposal) return proposal;
    }
    return undefined;
  }

  /** Undefined if this form has failed. */
  private async round(form: TwoTermForm, current: Record<SideName, Block>, goal: Goal): Promise<Proposal | undefined> {
    const { norm } = this.equation.rhs;
    const [residual, tol] = [goal.residual * norm, this.aim * goal.tol * norm];
    const target = LEFT_BY_ITERATION * tol;
    const maxRank = current.left.columns + goal.room;
    this.started ??= await start(this.equation, form, current, { residual, target });
    const { iteration } = this.started;
    const pause = iteration.work + WORK_PER_ROUND;
    const isBetter = (): boolean => iteration.residual < residual / 2;
    let outOfMemory = false;
    try {
      do await iteration.advance(target);
      while (
        !(iteration.failed || iteration.residual <= target) &&
        !(isBetter() && iteration.work >= pause) &&
        iteration.rank <= 2 * maxRank
      );
    } catch (error) {
      if (!(error instanceof LimitError) || !isBetter()) throw error;
      outOfMemory = true;
    }

    const arrived = iteration.residual <= target;
    const ended = !arrived && (outOfMemory || iteration.failed || iteration.rank > 2 * maxRank);
    if (ended && !isBetter()) {
      this.forms?.shift();
      this.stop();
      return undefined;
    }
    if (arrived || ended) iteration.freeFactorisations();
    let rank: number;
    if (arrived) {
      const cut = await iteration.cut(target, { tol, maxRank, certifiable: goal.certifiable });
      [rank, this.expected] = [cut.rank, cut.residual / norm];
    } else {
      await iteration.compress(target);
      rank = iteration.count;
    }
    const proposal = this.offer(Math.min(rank, maxRank));
    if (ended || rank > maxRank) this.giveUp();
    return { ...proposal, trimmed: arrived };
  }

  private offer(rank: number): Proposal {
    const { iteration, sign } = this.started as Started;
    const [first, second = first] = iteration.factors.map((factor) => factor.columnRange(0, rank));
    using left = first.like().axpby(sign, first, 0);
    return { right: second.copy(), left: left.move(), replaces: true };
  }

  private stop(): void {
    this.started?.iteration[Symbol.dispose]();
    this.started = undefined;
  }

  private giveUp(): void {
    this.stop();
    this.forms = [];
  }
}
