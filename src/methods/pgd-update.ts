// Lee, Elman, Powell and Lee, Algorithm 6: the PGD-update enhancement.
import { relax } from "../equation/half-step.js";
import { outerLoop } from "./outer-loop.js";
import { rankOneCorrection } from "./s-rank-1.js";
import type { Outcome, Run } from "./settings.js";

/** Solves for the whole of one factor, given the other. */
async function enhance({ pairs, settings }: Run): Promise<void> {
  const { left, right } = pairs.equation;
  const updatesV = settings.updateSide === "smaller" ? left.size < right.size : settings.updateSide === "V";
  await relax(pairs, updatesV ? "left" : "right", pairs.all(), { tolerance: settings.coupledTol, start: "warm" });
}

export function pgdUpdate(run: Run): Promise<Outcome> {
  return outerLoop(run, rankOneCorrection, enhance);
}
