// Grows the rank by a block at a time, from a sketch of the residual, and relaxes both sides.
import { relax } from "../equation/half-step.js";
import { Sketch } from "../equation/sketch.js";
import { planRound } from "./block-growth.js";
import type { Outcome, Run } from "./settings.js";
import { trim } from "./trim.js";

const FIRST_PROBES = 16;

export async function block(run: Run): Promise<Outcome> {
  const { pairs, settings, monitor } = run;
  for (;;) {
    const known = pairs.rank;
    let tolerance: number;
    {
      using sketch = await Sketch.of(pairs);
      const measurement = await sketch.measure(FIRST_PROBES, settings.tol);
      const outcome = await monitor.judge(measurement.bound <= settings.tol ? await trim(run, sketch) : measurement);
      if (pairs.rank > 0) await monitor.report();
      if (outcome) return outcome;
      const round = planRound(monitor.checks, sketch.sizes, settings, pairs.fullRank);
      if (!round) return "max-rank";
      tolerance = round.reduction;
      if (round.growth > 0) {
        using residual = sketch.randomColumns(round.growth);
        pairs.append(round.growth);
        pairs.equation.preconditioners.left.directions(pairs.factor("left").columnRange(known), residual);
      }
    }
    await relax(pairs, "right", pairs.all(), { tolerance, start: "correction", zeroFrom: known });
    await relax(pairs, "left", pairs.all(), { tolerance, start: "correction" });
  }
}
