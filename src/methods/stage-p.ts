// Lee, Elman, Powell and Lee, Algorithm 1: every stage solves for all pairs.
import { relax } from "../equation/half-step.js";
import { projectedGradientStep } from "../equation/projected-gradient.js";
import { outerLoop } from "./outer-loop.js";
import type { Outcome, Run } from "./settings.js";

async function stage({ pairs, settings }: Run): Promise<void> {
  await projectedGradientStep(pairs, 3 / 4);
  for (let k = 0; k < settings.alternations; k++) {
    await relax(pairs, "left", pairs.all(), { tolerance: settings.coupledTol, start: "warm" });
    await relax(pairs, "right", pairs.all(), { tolerance: settings.coupledTol, start: "warm" });
  }
}

export function stageP(run: Run): Promise<Outcome> {
  return outerLoop(run, stage);
}
