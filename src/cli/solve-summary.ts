import type { Profile, SolveResult } from "../solver/types.js";
import type { DegreeError } from "../statistics/degree-error.js";
import { describeDegreeError } from "../statistics/shares.js";
import { formatTable } from "./output.js";

export interface SolveSummary extends Omit<SolveResult, "V" | "W" | "Z"> {
  readonly problem: string;
  readonly rows: number;
  readonly columns: number;
  readonly terms: number;
  readonly exactResidual?: number;
  readonly degreeError?: DegreeError;
}

export function formatSummary(summary: SolveSummary): string {
  const { exactResidual, degreeError, profile, threads } = summary;
  const { rows, columns } = summary.eliminated;
  const table = formatTable([
    ["problem", `${summary.problem}: ${summary.rows} x ${summary.columns}, ${plural(summary.terms, "term")}`],
    [
      "method",
      summary.dense
        ? `${summary.method}, dense path`
        : `${summary.method}, ${summary.preconditioner} preconditioner${summary.sparseSolver === "multigrid" ? " with multigrid" : ""}`,
    ],
    ...(summary.indefinite ? [["operator", "indefinite; if it should not be, check the signs of the terms"]] : []),
    ["converged", summary.converged ? "yes" : `no (${summary.stopReason})`],
    ...(rows + columns === 0 ? [] : [["eliminated", `${plural(rows, "held row")}, ${plural(columns, "held column")}`]]),
    ["rank", `${summary.rank}`],
    ["relative residual", summary.relativeResidual.toExponential(2)],
    ...(exactResidual === undefined ? [] : [["exact residual", exactResidual.toExponential(2)]]),
    ...(degreeError === undefined ? [] : [["degree error", describeDegreeError(degreeError)]]),
    ["solve time", `${summary.seconds.solve.toFixed(3)} s on ${plural(threads, "thread")}, ${summary.backend} kernels`],
  ]);
  return profile ? `${table}\n\n${formatProfile(profile)}` : table;
}

function formatProfile({ phases, singleThreadShare }: Profile): string {
  const total = phases.reduce((sum, { seconds }) => sum + seconds, 0);
  const percent = (share: number): string => `${(100 * (share || 0)).toFixed(1)}%`;
  const rows = phases.map(({ phase, seconds, gflop, gflopPerSecond }) => [
    phase,
    seconds.toFixed(3),
    percent(seconds / total),
    gflop.toFixed(2),
    gflopPerSecond.toFixed(1),
  ]);
  const table = formatTable([["phase", "seconds", "share", "GFLOP", "GFLOP/s"], ...rows], "right");
  return `${table}\nAt most one thread worked for ${percent(singleThreadShare)} of the time.`;
}

function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
