import { SingleBar } from "cli-progress";
import type { Step } from "../solver/types.js";

const WIDTH = 24;

/** The sweeps that polish the factors, and trimming them, come after the residual first meets its target. */
const SHARE_AT_TARGET = 0.75;

/** Each digit costs more than the last, since the rank has grown. */
export function shareDone(residual: number, target: number): number {
  const digits = Math.min(Math.max(Math.log(residual) / Math.log(target) || 0, 0), 1);
  return SHARE_AT_TARGET * digits ** 2;
}

/** Fills as the residual falls from 1 to `target`. It ends when `signal` aborts. */
export class ProgressBar {
  private readonly began = performance.now();
  private state = "starting";
  private share = 0;
  private readonly bar = new SingleBar({
    format: (_options, { progress }) => {
      const bar = "█".repeat(Math.round(WIDTH * progress)).padEnd(WIDTH, "░");
      return `${bar} ${this.state}, ${Math.floor((performance.now() - this.began) / 1000)} s`;
    },
    stream: process.stderr,
    clearOnComplete: true,
    // Cuts long lines instead of switching the terminal's wrapping off, which a kill would leave off.
    linewrap: true,
  });

  constructor(
    private readonly target: number,
    private readonly signal?: AbortSignal,
  ) {
    // A message written over the bar would be erased with it.
    signal?.addEventListener("abort", this.hide);
    process.prependListener("warning", this.hide);
  }

  show(share = this.share): void {
    this.share = share;
    if (this.bar.isActive) this.bar.update(share);
    else if (!this.signal?.aborted) this.bar.start(1, share);
  }

  update({ rank, relativeResidual }: Step): void {
    this.state = `rank ${rank}, residual ${relativeResidual.toExponential(1)}`;
    if (relativeResidual <= this.target) this.state += ", finishing";
    this.show(shareDone(relativeResidual, this.target));
  }

  factoring(done: number): void {
    this.state = `factorising, ${Math.floor(100 * done)}%`;
    this.show();
  }

  stop(): void {
    process.off("warning", this.hide);
    this.hide();
  }

  private readonly hide = (): void => this.bar.stop();
}
