import type { Block } from "../../blocks/block.js";
import { orthonormalise } from "../../blocks/orthonormalise.js";
import { product } from "../../blocks/products.js";
import type { Equation } from "../../operator/equation.js";
import type { SideName } from "../../operator/side.js";
import type { TwoTermForm } from "../../operator/two-term.js";
import { LimitError } from "../../support/errors.js";
import type { Enrichment, Goal, Proposal } from "../preconditioner.js";
import { orientations, type Started, start } from "./start.js";

/** The share of `tol` that the iteration may leave. The rest is for the pairs that are cut. */
const LEFT_BY_ITERATION = 0.22;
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
    if (this.expected !== undefined && ++this.misses > MAX_MISSES) this.giveUp();
    else if (this.expected !== undefined) {
      const nearFloor = goal.residual <= NEAR_FLOOR * goal.floor;
      // A round without progress lets the block method see that rounding is the cause.
      if (nearFloor && (this.misses > 1 || goal.tol < 2 * goal.floor))
        return { left: current.left.columnRange(0, 0), right: current.right.columnRange(0, 0), replaces: false };
      this.aim /= nearFloor ? 2 : Math.max(1.25, goal.residual / this.expected);
    }
    this.expected = undefined;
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
    const proposal = await this.offer(Math.min(rank, maxRank), arrived);
    if (ended || rank > maxRank) this.giveUp();
    return proposal;
  }

  /** A `final` offer ends the iteration, whose memory the measurement needs. */
  private async offer(rank: number, final: boolean): Promise<Proposal> {
    const { space } = this.equation;
    const { iteration, sign } = this.started as Started;
    const [first, second] = iteration.factors.map((factor) => factor.columnRange(0, rank));
    using right = (second ?? first).copy();
    if (!final || rank === 0 || rank > Math.min(first.rows, right.rows)) {
      const left = first.like().axpby(sign, first, 0);
      if (final) this.stop();
      return { left, right: right.move(), replaces: true };
    }
    using factor = space.block(rank, rank).setIdentity();
    orthonormalise(space, right, factor);
    using signed = factor.copy().scale(sign);
    const left = product(first, signed, 0, "orthonormalise");
    this.stop();
    const root = second ? undefined : { factor: factor.move(), sign };
    return { left, right: right.move(), replaces: true, trimmed: true, root };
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
