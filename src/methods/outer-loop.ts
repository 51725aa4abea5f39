// What the paper's five methods share: the loop over the rank, and CheckConvergence (its Algorithm 5).

import { productNorm } from "../blocks/orthonormalise.js";
import { ActivePairs } from "../lowrank/active-pairs.js";
import { Change } from "../lowrank/change.js";
import { relax } from "../lowrank/half-step.js";
import type { Run } from "./run.js";
import type { Outcome } from "./settings.js";

export type Stage = (run: Run) => Promise<void>;

const STEPS_BETWEEN_CHECKS = 5;
/** Over a few steps, the residual seldom falls faster than this power of the rank. */
const STEEPEST_DECAY = 12;
/** `‖U‖` has settled to a few digits by this rank. */
const SETTLED_RANK = 16;

/** Tests `‖U_p - U_(p-1)‖ ≤ ε ‖U_p‖`. */
class ChangeTest {
  private norm = 0;
  private normRank = 0;

  constructor(private readonly run: Run) {}

  async passes(change: Change): Promise<boolean> {
    const { pairs, settings } = this.run;
    if (settings.epsilon === 0) return false;
    if (this.normRank < SETTLED_RANK || pairs.rank >= 4 * this.normRank) {
      this.norm = await productNorm(pairs.equation.space, pairs.factor("left"), pairs.factor("right"));
      this.normRank = pairs.rank;
    }
    return (await change.norm()) <= settings.epsilon * this.norm;
  }
}

/** A small change also comes from a method that is stuck, so the residual must at least be in keeping with it. */
async function confirmEpsilon({ settings, monitor }: Run): Promise<Outcome> {
  const measurement = await monitor.lastCheck();
  const { residual, floor } = measurement;
  if (residual <= Math.min(0.5, Math.max(10 * Math.sqrt(settings.epsilon), Math.min(1e-4, 100 * floor)))) {
    monitor.accept(measurement);
    return "epsilon";
  }
  return monitor.metNull || floor > 1e-4 ? "singular" : "stagnation";
}

async function sweep({ pairs }: Run): Promise<void> {
  using all = ActivePairs.of(pairs, pairs.all());
  await relax(all, "right", { tolerance: 1e-4, start: "correction" });
  await relax(all, "left", { tolerance: 1e-4, start: "correction" });
}

/** At full rank there is no pair to add, and a coupled solve is a solve of the whole equation. */
async function finishAtFullRank(run: Run, test: ChangeTest): Promise<Outcome> {
  const { pairs, settings, monitor } = run;
  for (;;) {
    using change = settings.epsilon > 0 ? new Change(pairs) : undefined;
    await sweep(run);
    const outcome = change && (await test.passes(change)) ? await confirmEpsilon(run) : await monitor.check();
    await monitor.report();
    if (outcome) return outcome;
  }
}

/** The residual is measured less often while it is far from `tol`, and with `epsilon`, where it is only reported. */
function checkIsDue({ pairs, settings, monitor }: Run, enhanced: boolean): boolean {
  const { rank = 0, residual = 1 } = monitor.checks.at(-1) ?? {};
  const since = pairs.rank - rank;
  const outOfReach = residual * (rank / pairs.rank) ** STEEPEST_DECAY > settings.tol;
  if (outOfReach && since < pairs.rank / 6) return false;
  return settings.tol === 0 || enhanced || since >= Math.min(STEPS_BETWEEN_CHECKS, pairs.rank / 4);
}

/** Algorithm 3, EnhancedAEM: `addPair` raises the rank by one, and `enhance` improves the pairs found so far. */
export async function outerLoop(run: Run, addPair: Stage, enhance?: Stage): Promise<Outcome> {
  const { pairs, settings, monitor } = run;
  const test = new ChangeTest(run);
  let outcome = pairs.rank > 0 ? await monitor.check() : undefined;
  while (!outcome) {
    if (pairs.rank >= settings.maxRank && (settings.epsilon > 0 || pairs.rank < pairs.fullRank)) {
      return monitor.verdict(await monitor.lastCheck()) ?? "max-rank";
    }
    if (pairs.rank >= pairs.fullRank) return finishAtFullRank(run, test);
    using change = settings.epsilon > 0 ? new Change(pairs) : undefined;
    await addPair(run);
    const enhanced = enhance && pairs.rank % settings.updateEvery === 0;
    if (enhanced) await enhance(run);
    if (change && (await test.passes(change))) {
      await enhance?.(run);
      if (await test.passes(change)) outcome = await confirmEpsilon(run);
    }
    if (!outcome && checkIsDue(run, enhanced === true)) outcome = await monitor.check();
    await monitor.report();
  }
  return outcome;
}
