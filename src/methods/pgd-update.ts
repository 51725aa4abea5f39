// Lee, Elman, Powell and Lee, Algorithm 6: the PGD-update enhancement.
import { ActivePairs } from "../lowrank/active-pairs.js";
import { relax } from "../lowrank/half-step.js";
import { outerLoop } from "./outer-loop.js";
import type { Run } from "./run.js";
import { rankOneCorrection } from "./s-rank-1.js";
import type { Outcome } from "./settings.js";

/** Solves for the whole of one factor, given the other. */
async function enhance({ pairs, settings }: Run): Promise<void> {
  const { left, right } = pairs.equation;
  const updatesV = settings.updateSide === "smaller" ? left.size < right.size : settings.updateSide === "V";
  using all = ActivePairs.of(pairs, pairs.all());
  await relax(all, updatesV ? "left" : "right", { tolerance: settings.coupledTol, start: "warm" });
}

export function pgdUpdate(run: Run): Promise<Outcome> {
  return outerLoop(run, rankOneCorrection, enhance);
}
