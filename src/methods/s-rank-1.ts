// Lee, Elman, Powell and Lee, Algorithms 2 and 4: successive rank-one corrections.
import { ActivePairs } from "../lowrank/active-pairs.js";
import { type Relaxation, relax } from "../lowrank/half-step.js";
import { outerLoop } from "./outer-loop.js";
import type { Run } from "./run.js";
import type { Outcome, Settings } from "./settings.js";

/** Solves for the left vector of one pair and then for its right vector, with all other pairs fixed. */
export async function alternate(pair: ActivePairs, { basisTol }: Settings, start: Relaxation["start"]): Promise<void> {
  await relax(pair, "left", { tolerance: basisTol, start });
  await relax(pair, "right", { tolerance: basisTol, start });
}

export async function rankOneCorrection({ pairs, settings }: Run): Promise<void> {
  using pair = ActivePairs.randomNew(pairs);
  for (let k = 0; k < settings.alternations; k++) await alternate(pair, settings, "fresh");
}

export function sRank1(run: Run): Promise<Outcome> {
  return outerLoop(run, rankOneCorrection);
}
