// Grows the rank by a block at a time, from a sketch of the residual, and relaxes both sides.
import { ActivePairs } from "../equation/active-pairs.js";
import { relax } from "../equation/half-step.js";
import { clear } from "../equation/operations.js";
import { Sketch } from "../equation/sketch.js";
import { isRough, planRound, type Round } from "./block-growth.js";
import type { Outcome, Run } from "./settings.js";
import { trim } from "./trim.js";

const FIRST_PROBES = 16;

export async function block(run: Run): Promise<Outcome> {
  const { pairs, settings, monitor } = run;
  for (;;) {
    const known = pairs.rank;
    let round: Round | undefined;
    {
      using sketch = await Sketch.of(pairs);
      const measurement = await sketch.measure(FIRST_PROBES, settings.tol);
      const met = measurement.bound <= settings.tol;
      const sweepAgain = met && isRough(monitor.checks.at(-1), known, measurement.residual, settings.tol);
      const outcome = await monitor.judge(met && !sweepAgain ? await trim(run, sketch) : measurement);
      if (pairs.rank > 0) await monitor.report();
      if (outcome && !sweepAgain) return outcome;
      round = planRound(monitor.checks, sketch.sizes, settings, pairs.fullRank);
      if (!round) return "max-rank";
      if (round.growth > 0) {
        using residual = sketch.randomColumns(round.growth);
        pairs.extend(round.growth);
        const added = pairs.range(known, pairs.rank);
        pairs.equation.preconditioners.left.directions(added.left, residual);
        clear(pairs.equation.stream, added.right);
      }
    }
    using active = ActivePairs.of(pairs, pairs.all());
    await relax(active, "right", { tolerance: round.reduction, start: "correction", zeroFrom: known });
    await relax(active, "left", { tolerance: round.reduction, start: "correction" });
  }
}
