// Lee, Elman, Powell and Lee, Algorithm 8: the reduced stage-p enhancement.
import { ActivePairs } from "../lowrank/active-pairs.js";
import { alignedWithNewest } from "../lowrank/alignment.js";
import { relax } from "../lowrank/half-step.js";
import { outerLoop } from "./outer-loop.js";
import type { Run } from "./run.js";
import { rankOneCorrection } from "./s-rank-1.js";
import type { Outcome } from "./settings.js";

/** Solves again, all at once, the pairs that are far from orthogonal to the newest one. */
async function enhance({ pairs, settings }: Run): Promise<void> {
  using active = ActivePairs.of(pairs, await alignedWithNewest(pairs, settings.tau));
  await relax(active, "left", { tolerance: settings.coupledTol, start: "warm" });
  await relax(active, "right", { tolerance: settings.coupledTol, start: "warm" });
}

export function rStageP(run: Run): Promise<Outcome> {
  return outerLoop(run, rankOneCorrection, enhance);
}
