import { Presets, SingleBar } from "cli-progress";
import { describeCell } from "../study/grouping.js";
import { bestResidual, isFinished, type Row } from "../study/row.js";
import type { StudyListener } from "../study/run-study.js";
import { warn } from "./output.js";

/** Control characters in a name would otherwise break a line or drive the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, "\uFFFD");
}

/** A bar on a terminal; one line a run in a log. Failures get a line in both. */
export class StudyProgress implements StudyListener {
  private done = 0;
  private total = 0;
  // It draws nothing where stderr is no terminal.
  private readonly bar = new SingleBar(
    {
      format: "{bar} {value} of {total} runs, {duration_formatted}",
      barsize: 24,
      clearOnComplete: true,
      linewrap: true,
    },
    Presets.shades_classic,
  );

  onStart(done: number, total: number): void {
    this.done = done;
    this.total = total;
    if (done > 0) warn(`resuming: ${done} of ${total} runs are done`);
    this.bar.start(total, done);
  }

  onRow(row: Row): void {
    this.done++;
    if (!process.stderr.isTTY || !isFinished(row)) {
      const outcome = isFinished(row)
        ? `rank ${row.rank}, residual ${bestResidual(row).toExponential(1)}, ${row.seconds.solve.toFixed(2)} s`
        : `failed: ${row.error}`;
      if (process.stderr.isTTY) process.stderr.write("\r\x1b[K");
      warn(printable(`[${this.done}/${this.total}] ${describeCell(row.cell)}: ${outcome}`));
    }
    this.bar.update(this.done);
  }

  stop(): void {
    this.bar.stop();
  }
}
