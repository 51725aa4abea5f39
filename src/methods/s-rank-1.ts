// Lee, Elman, Powell and Lee, Algorithms 2 and 4: successive rank-one corrections.
import { relax } from "../equation/half-step.js";
import { outerLoop } from "./outer-loop.js";
import type { Outcome, Run } from "./settings.js";

/** Solves for the left vector of one pair and then for its right vector, with all other pairs fixed. */
export async function alternateOnPair({ pairs, settings }: Run, pair: number): Promise<void> {
  await relax(pairs, "left", [pair], { tolerance: settings.basisTol, start: "fresh" });
  await relax(pairs, "right", [pair], { tolerance: settings.basisTol, start: "fresh" });
}

export async function rankOneCorrection(run: Run): Promise<void> {
  const { pairs, settings } = run;
  const newest = pairs.rank;
  pairs.append(1);
  pairs.equation.random.fill(pairs.factor("right").columnRange(newest));
  for (let k = 0; k < settings.alternations; k++) await alternateOnPair(run, newest);
}

export function sRank1(run: Run): Promise<Outcome> {
  return outerLoop(run, rankOneCorrection);
}
