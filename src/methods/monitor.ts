import type { Factors } from "../lowrank/factors.js";
import type { Pairs } from "../lowrank/pairs.js";
import { type Measurement, Sketch } from "../lowrank/sketch.js";
import { notDefinite } from "../operator/leading-term.js";
import type { PreparedEquation } from "../preconditioners/choose.js";
import { type Check, diagnose } from "./diagnosis.js";
import type { Outcome, Settings } from "./settings.js";

export interface Snapshot {
  readonly factors: Factors;
  /** These two are of the equation as given. */
  readonly residual: number;
  readonly bound: number;
  /** No better than zero factors. */
  readonly isUseless: boolean;
  /** Whether the equation as given meets `tol`, and the equilibrated one too. */
  readonly meetsTol: boolean;
}

export interface Listener {
  /** For each outer step, with the `performance.now` of its end. The factors are at rest until it returns. */
  step(factors: Factors, residual: number, time: number): void;
  /** After `best` has changed. */
  improved(): Promise<void>;
  /** Whether to end here, as another path has found the answer. */
  handsOver?(check: Check): Promise<boolean>;
}

/** The energy falls steadily where the residual need not, so newer factors count as better unless they are this much worse. */
const TOLERATED_RISE = 2;
const FEW_PROBES = 8;
const REPORTED_PROBES = 32;

/** Measures the residual, keeps the best factors, and decides when to stop. */
export class Monitor {
  readonly checks: Check[] = [];
  best: Snapshot | undefined;
  private lowest = Number.POSITIVE_INFINITY;

  constructor(
    private readonly pairs: Pairs<PreparedEquation>,
    private readonly settings: Settings,
    private readonly nearOptimal: boolean,
    private readonly listener: Listener,
  ) {}

  /** Whether a factorisation or a Krylov solve has met a null vector. */
  get metNull(): boolean {
    const { metSingular, krylov } = this.pairs.equation;
    return metSingular || krylov.nullDirections.value > 0;
  }

  /** Takes a quick measurement and judges it. */
  async check(): Promise<Outcome | undefined> {
    using sketch = await Sketch.of(this.pairs);
    return await this.judge(await sketch.measure(FEW_PROBES, this.settings.tol, true));
  }

  /** Takes the measurement that the result will report, and returns it. */
  async lastCheck(): Promise<Measurement> {
    using sketch = await Sketch.of(this.pairs);
    const measurement = await sketch.measure(REPORTED_PROBES, this.settings.tol);
    await this.record(measurement);
    return measurement;
  }

  async judge(measurement: Measurement): Promise<Outcome | undefined> {
    const { pairs, settings } = this;
    const { equation } = pairs;
    await this.record(measurement);
    const verdict = this.verdict(measurement);
    if (verdict) return verdict;
    const outcome = diagnose(this.checks, {
      tol: settings.tol,
      maxRank: settings.maxRank,
      fullRank: pairs.fullRank,
      rhsRank: equation.rhs.left.columns,
      metNull: this.metNull,
      nearOptimal: this.nearOptimal,
    });
    return (
      outcome ?? ((await this.listener.handsOver?.({ ...measurement, rank: pairs.rank })) ? "not-low-rank" : undefined)
    );
  }

  /** Undefined while a method has more to do for `tol`. */
  verdict({ bound, given }: Measurement): "tolerance" | "rounding" | undefined {
    const { tol } = this.settings;
    if (!(tol > 0 && bound <= tol)) return undefined;
    return given.bound <= tol ? "tolerance" : "rounding";
  }

  /** Makes the current pairs the result, whatever came before. */
  accept({ residual, given }: Measurement, meetsTol = false): void {
    this.best = { ...given, factors: this.pairs.keep(), isUseless: residual > 1, meetsTol };
  }

  /** Ends an outer step. The listener may hear of it only after some more, if they leave its pairs alone. */
  report(): Promise<void> {
    const { pairs } = this;
    const factors = pairs.range(0, pairs.rank);
    const residual = this.checks.at(-1)?.given.residual ?? 1;
    const { space } = pairs.equation;
    space.whenDone((time) => {
      this.requireDefinite();
      this.listener.step(factors, residual, time);
    });
    return space.keepBusy();
  }

  private requireDefinite(): void {
    const { indefinite, krylov } = this.pairs.equation;
    if (!this.nearOptimal && (indefinite || krylov.negativeDirections.value > 0)) throw notDefinite();
  }

  private async record(measurement: Measurement): Promise<void> {
    const { pairs } = this;
    const { residual } = measurement;
    await pairs.equation.space.flush();
    this.requireDefinite();
    this.checks.push({ ...measurement, rank: pairs.rank });
    if (pairs.rank > 0) this.lowest = Math.min(this.lowest, residual);
    const verdict = this.verdict(measurement);
    const meetsTol = verdict === "tolerance";
    if (!meetsTol && (this.best?.meetsTol || !(verdict || residual <= TOLERATED_RISE * this.lowest))) return;
    this.accept(measurement, meetsTol);
    await this.listener.improved();
  }
}
