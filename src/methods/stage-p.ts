// Lee, Elman, Powell and Lee, Algorithm 1: every stage solves for all pairs.
import { ActivePairs } from "../lowrank/active-pairs.js";
import { relax } from "../lowrank/half-step.js";
import { projectedGradientStep } from "../lowrank/projected-gradient.js";
import { outerLoop } from "./outer-loop.js";
import type { Run } from "./run.js";
import type { Outcome } from "./settings.js";

async function stage({ pairs, settings }: Run): Promise<void> {
  projectedGradientStep(pairs, 3 / 4);
  using all = ActivePairs.of(pairs, pairs.all());
  for (let k = 0; k < settings.alternations; k++) {
    await relax(all, "left", { tolerance: settings.coupledTol, start: "warm" });
    await relax(all, "right", { tolerance: settings.coupledTol, start: "warm" });
  }
}

export function stageP(run: Run): Promise<Outcome> {
  return outerLoop(run, stage);
}
