import { DEFAULTS } from "../solver/options.js";
import type { SolveOptions, Step } from "../solver/types.js";
import type { SolveFlags } from "./flags.js";

export interface ProgressDisplay {
  show(): void;
  update(step: Step): void;
  factoring?(done: number): void;
  stop(): void;
}

/** One line a step, for a program that runs the command. */
const JSON_LINES: ProgressDisplay = {
  show() {},
  update({ rank, relativeResidual, seconds }) {
    process.stderr.write(`${JSON.stringify({ rank, relativeResidual, seconds })}\n`);
  },
  stop() {},
};

export async function progressDisplay(
  style: SolveFlags["progress"],
  { epsilon, tol = DEFAULTS.tol, signal }: SolveOptions,
): Promise<ProgressDisplay | undefined> {
  if (style === "json") return JSON_LINES;
  if (style === "none" || !process.stderr.isTTY) return undefined;
  const { ProgressBar } = await import("./progress-bar.js");
  // On the paper's problems, a change of epsilon leaves a residual some hundreds of times larger.
  return new ProgressBar(epsilon ? Math.min(200 * epsilon, 0.1) : tol, signal);
}
