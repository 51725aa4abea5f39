import { AXIS_NAMES } from "./axes.js";
import { isFinished, type Row } from "./row.js";

const OUTCOME_COLUMNS = [
  "status",
  "error",
  "rank",
  "converged",
  "stopReason",
  "relativeResidual",
  "exactResidual",
  "innerIterations",
  "peakMemoryBytes",
  "seconds.solve",
];
const ORIGIN_COLUMNS = ["packageVersion", "cpu", "cores", "memoryBytes", "platform", "node", "study", "version"];

/** One line a run. Where the solver chose a setting, such as `threads`, its choice stands in the axis's column. */
export function formatCsv(rows: readonly Row[]): string {
  const phases = new Set(rows.flatMap((row) => Object.keys(secondsOf(row))));
  const columns = [...new Set(["index", ...AXIS_NAMES, "repeat", ...OUTCOME_COLUMNS, ...phases, ...ORIGIN_COLUMNS])];
  const lines = rows.map((row) => {
    const flat: Record<string, unknown> = { ...row.cell, ...row, ...row.hardware, ...secondsOf(row) };
    return columns.map((column) => flat[column]);
  });
  return [columns, ...lines].map((line) => `${line.map(csvField).join(",")}\r\n`).join("");
}

function secondsOf(row: Row): Record<string, number> {
  if (!isFinished(row)) return {};
  const phases = Object.entries(row.seconds.phases).map(([phase, seconds]) => [`seconds.phases.${phase}`, seconds]);
  return { "seconds.solve": row.seconds.solve, ...Object.fromEntries(phases) };
}

function csvField(value: unknown): string {
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  // A leading apostrophe keeps a spreadsheet from reading a name as a formula.
  const text = String(value ?? "").replace(/^(?=\s*[=+\-@]|[\t\r\n])/, "'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
