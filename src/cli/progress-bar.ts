import { SingleBar } from "cli-progress";
import type { Step } from "../solver/types.js";

/** Fills as the residual falls from 1 to `target`, on a logarithmic scale. */
export class ProgressBar {
  private readonly bar = new SingleBar({
    format: "{bar} rank {rank}, residual {residual}, {duration_formatted}",
    barsize: 24,
    barCompleteChar: "█",
    barIncompleteChar: "░",
    stream: process.stderr,
    clearOnComplete: true,
    // Cuts long lines instead of switching the terminal's wrapping off, which a kill would leave off.
    linewrap: true,
  });

  constructor(private readonly target: number) {
    this.bar.start(1, 0, { rank: 0, residual: (1).toExponential(1) });
  }

  update({ rank, relativeResidual }: Step): void {
    const share = Math.log(relativeResidual) / Math.log(this.target);
    this.bar.update(Math.min(Math.max(share || 0, 0), 1), { rank, residual: relativeResidual.toExponential(1) });
  }

  stop(): void {
    this.bar.stop();
  }
}
