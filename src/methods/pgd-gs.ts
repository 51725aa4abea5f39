// Lee, Elman, Powell and Lee, Algorithm 7: the PGD/Gauss-Seidel enhancement.
import { outerLoop } from "./outer-loop.js";
import { alternateOnPair, rankOneCorrection } from "./s-rank-1.js";
import type { Outcome, Run } from "./settings.js";

/** Solves again, one after another, the pairs that are far from orthogonal to the newest one. */
async function enhance(run: Run): Promise<void> {
  for (const pair of await run.pairs.alignedWithNewest(run.settings.tau)) {
    await alternateOnPair(run, pair);
    await run.pairs.equation.stream.flush();
  }
}

export function pgdGs(run: Run): Promise<Outcome> {
  return outerLoop(run, rankOneCorrection, enhance);
}
