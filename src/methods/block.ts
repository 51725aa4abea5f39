// Grows the rank a block at a time, from a sketch of the residual, and relaxes both sides.
import { ActivePairs } from "../lowrank/active-pairs.js";
import { PROBES_TO_CERTIFY } from "../lowrank/confidence.js";
import { relax } from "../lowrank/half-step.js";
import { Sketch } from "../lowrank/sketch.js";
import { isRough, planRound, type Round } from "./block-growth.js";
import { enrich } from "./enrich.js";
import { Fallback } from "./fallback.js";
import type { Run } from "./run.js";
import type { Outcome } from "./settings.js";
import { trim } from "./trim.js";

const FIRST_PROBES = 16;

/** New pairs point along the preconditioned residual, and have no right vectors yet. */
function appendDirections({ pairs }: Run, sketch: Sketch, count: number): void {
  using residual = sketch.randomColumns(count);
  pairs.extend(count);
  const added = pairs.range(pairs.rank - count, pairs.rank);
  const { space, preconditioner } = pairs.equation;
  space.preconditioning(() => preconditioner.left.directions(added.left, residual));
  added.right.clear();
}

/** Measures the residual, and either ends the solve or sets up the next round. Enriched pairs need none. */
async function measureAndGrow(run: Run, fallback: Fallback, relaxed: boolean): Promise<Outcome | Round | undefined> {
  const { pairs, settings, monitor } = run;
  using sketch = await Sketch.of(pairs);
  const whole = {
    ...(await sketch.measure(run.trimmed ? PROBES_TO_CERTIFY : FIRST_PROBES, settings.tol)),
    rank: pairs.rank,
  };
  const previous = monitor.checks.at(-1);
  let outcome = await monitor.judge(whole.bound <= settings.tol && !run.trimmed ? await trim(run, sketch) : whole);
  if (fallback.review(outcome)) {
    // What the last preconditioner did says nothing of the next.
    monitor.checks.splice(0, monitor.checks.length - 1);
    outcome = undefined;
  }
  if (pairs.rank > 0) await monitor.report();
  if (
    outcome &&
    !(
      outcome === "tolerance" &&
      relaxed &&
      !pairs.equation.indefinite &&
      isRough(previous, whole, pairs.rank, settings.tol)
    )
  )
    return outcome;
  if (!outcome && (await enrich(run, whole, sketch.exact))) return undefined;
  const round = planRound(monitor.checks, sketch.sizes, settings, pairs.fullRank);
  if (round?.growth) appendDirections(run, sketch, round.growth);
  return round ?? "max-rank";
}

export async function block(run: Run): Promise<Outcome> {
  const { pairs } = run;
  const fallback = new Fallback(pairs.equation);
  for (let round: Outcome | Round | undefined; ; ) {
    round = await measureAndGrow(run, fallback, round !== undefined);
    if (typeof round === "string") return round;
    if (!round) continue;
    using all = ActivePairs.of(pairs, pairs.all());
    await relax(all, "right", { tolerance: round.reduction, start: "correction", zeroFrom: pairs.rank - round.growth });
    await relax(all, "left", { tolerance: round.reduction, start: "correction" });
  }
}
