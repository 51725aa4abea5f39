// Grows the rank a block at a time, from a sketch of the residual, and relaxes both sides.
import { PROBES_TO_CERTIFY } from "../lowrank/confidence.js";
import { Sketch } from "../lowrank/sketch.js";
import { isRough, planRound } from "./block-growth.js";
import { FIRST_PROBES, finishRound, type Round, startRound } from "./block-round.js";
import { enrich } from "./enrich.js";
import { Fallback } from "./fallback.js";
import type { Run } from "./run.js";
import type { Outcome } from "./settings.js";
import { trim } from "./trim.js";

interface LastRound extends Round {
  readonly forecastFall: number | undefined;
}

/** Measures the residual, and either ends the solve or sets up the next round. Enriched pairs need none. */
async function measureAndGrow(
  run: Run,
  fallback: Fallback,
  last: LastRound | undefined,
): Promise<Outcome | Round | undefined> {
  const { pairs, settings, monitor } = run;
  using sketch = await Sketch.of(pairs);
  const expectsToEnd = run.trimmed || last?.isLast;
  const whole = {
    ...(await sketch.measure(expectsToEnd ? PROBES_TO_CERTIFY : FIRST_PROBES, settings.tol)),
    rank: pairs.rank,
  };
  const previous = monitor.checks.at(-1);
  let outcome = await monitor.judge(
    whole.bound <= settings.tol && !run.trimmed ? await trim(run, sketch, whole) : whole,
  );
  if (fallback.review(outcome)) {
    // What the last preconditioner did says nothing of the next.
    monitor.checks.splice(0, monitor.checks.length - 1);
    outcome = undefined;
  }
  if (pairs.rank > 0) await monitor.report();
  const mayPolish = outcome === "tolerance" && last && !pairs.equation.indefinite;
  if (outcome && !(mayPolish && isRough(previous, whole, settings.tol))) return outcome;
  if (!outcome && (await enrich(run, whole, sketch.exact))) return undefined;
  const { hasEnergyBasis, restIsTraceless } = pairs.equation;
  const traits = { fullRank: pairs.fullRank, mayRepair: hasEnergyBasis, iteratesFast: restIsTraceless };
  const plan = planRound(monitor.checks, sketch.sizes, settings, traits, last?.forecastFall);
  return plan ? await startRound(run, sketch, plan) : "max-rank";
}

export async function block(run: Run): Promise<Outcome> {
  const fallback = new Fallback(run.pairs.equation);
  for (let last: LastRound | undefined; ; ) {
    const next: Outcome | Round | undefined = await measureAndGrow(run, fallback, last);
    if (typeof next === "string") return next;
    last = next && { ...next, forecastFall: await finishRound(run, next) };
  }
}
