// Lee, Elman, Powell and Lee, Algorithm 7: the PGD/Gauss-Seidel enhancement.
import { ActivePairs } from "../equation/active-pairs.js";
import { outerLoop } from "./outer-loop.js";
import { alternate, rankOneCorrection } from "./s-rank-1.js";
import type { Outcome, Run } from "./settings.js";

/** Solves again, one after another, the pairs that are far from orthogonal to the newest one. */
async function enhance({ pairs, settings }: Run): Promise<void> {
  for (const column of await pairs.alignedWithNewest(settings.tau)) {
    using pair = ActivePairs.of(pairs, [column]);
    await alternate(pair, settings);
    await pairs.equation.stream.flushIfLong();
  }
}

export function pgdGs(run: Run): Promise<Outcome> {
  return outerLoop(run, rankOneCorrection, enhance);
}
