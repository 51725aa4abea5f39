// Lee, Elman, Powell and Lee, Algorithm 7: the PGD/Gauss-Seidel enhancement.
import { ActivePairs } from "../lowrank/active-pairs.js";
import { alignedWithNewest } from "../lowrank/alignment.js";
import { outerLoop } from "./outer-loop.js";
import type { Run } from "./run.js";
import { alternate, rankOneCorrection } from "./s-rank-1.js";
import type { Outcome } from "./settings.js";

/**
 * Solves again, one after another, the pairs that are far from orthogonal to the newest one. A solve from zero
 * would leave each large pair with a new error of up to `basisTol`, which further pairs would have to undo.
 */
async function enhance({ pairs, settings }: Run): Promise<void> {
  const columns = await alignedWithNewest(pairs, settings.tau);
  pairs.observer?.(columns);
  for (const column of columns) {
    using pair = ActivePairs.of(pairs, [column]);
    await alternate(pair, settings, "warm");
    await pairs.equation.space.keepBusy();
  }
}

export function pgdGs(run: Run): Promise<Outcome> {
  return outerLoop(run, rankOneCorrection, enhance);
}
