import type { Table } from "../report/table.js";
import type { Axis } from "./axes.js";
import { axesExcept, groupRows, mean, settingText, varyingAxes } from "./grouping.js";
import { paperRank } from "./paper-ranks.js";
import { PAPER_SETTINGS } from "./presets.js";
import { bestResidual, type FinishedRow, isFinished, type Row } from "./row.js";

const AVERAGED: readonly Axis[] = ["alternations", "updateEvery", "seed", "threads", "backend"];

const NOTES = {
  "*": "* Not the eight settings of alternations and updateEvery over which the paper averages.",
  "!": "! Some runs stopped before they met epsilon.",
};

/** One line a run, with the axes that vary. */
export function runTable(rows: readonly Row[]): Table {
  const axes = ["problem" as const, ...varyingAxes(rows, axesExcept("problem", "method"))];
  const figures = (row: FinishedRow): string[] => [
    String(row.rank),
    `${row.exactResidual === null ? "~" : ""}${Number(bestResidual(row)).toExponential(2)}`,
    row.seconds.solve.toFixed(2),
    (row.peakMemoryBytes / 1e6).toFixed(0),
    row.stopReason,
  ];
  return {
    headers: [...axes, "method", "rank", "residual", "seconds", "peak MB", "stop"],
    settings: axes.length,
    rows: rows.map((row) => [
      ...axes.map((axis) => settingText(row.cell[axis])),
      ...(isFinished(row) ? [row.method, ...figures(row)] : [row.cell.method ?? "", "", "", "", "", "failed"]),
    ]),
    notes: rows.some((row) => isFinished(row) && row.exactResidual === null) ? ["~ The solver's estimate."] : [],
  };
}

/** Mean ranks of the runs that stop by `epsilon`, beside the paper's. Undefined when there are no such runs. */
export function rankTable(allRows: readonly Row[]): Table | undefined {
  const rows = allRows.filter(isFinished).filter(({ cell }) => cell.epsilon !== undefined && !cell.measure);
  if (rows.length === 0) return undefined;
  const lineAxes = axesExcept("method", ...AVERAGED);
  const varying = varyingAxes(rows, lineAxes);
  const axes = lineAxes.filter((axis) => ["problem", "variables", "epsilon", ...varying].includes(axis));
  const methods = [...new Set(rows.map((row) => row.method))];
  const lines = groupRows(rows, lineAxes).map((group) => ({
    labels: axes.map((axis) => settingText(group[0].cell[axis])),
    entries: methods.map((method) => rankEntry(group.filter((row) => row.method === method))),
  }));
  const entries = lines.flatMap((line) => line.entries);
  const compares = entries.some((entry) => entry.columns[1] !== "");
  const columns = (all: readonly string[]): readonly string[] => (compares ? all : all.slice(0, 1));
  return {
    headers: [...axes, ...methods.flatMap((method) => columns([method, "paper", "diff"]))],
    settings: axes.length,
    rows: lines.map((line) => [...line.labels, ...line.entries.flatMap((entry) => columns(entry.columns))]),
    notes: [
      ...new Set(entries.flatMap((entry) => entry.marks.map((mark) => NOTES[mark]))),
      ...(compares ? [] : ["The paper has no figures for these sizes and settings."]),
    ],
  };
}

function rankEntry(rows: readonly FinishedRow[]): { columns: string[]; marks: (keyof typeof NOTES)[] } {
  if (rows.length === 0) return { columns: ["", "", ""], marks: [] };
  const ours = mean(rows.map((row) => row.rank));
  const paper = paperRank(rows[0].cell, rows[0].method);
  const marks: (keyof typeof NOTES)[] = [];
  if (paper !== undefined && !coversPaperSettings(rows)) marks.push("*");
  if (rows.some((row) => !row.converged)) marks.push("!");
  const comparison = paper === undefined ? ["", ""] : [paper.toFixed(1), signedPercent(ours / paper - 1)];
  return { columns: [ours.toFixed(1) + marks.join(""), ...comparison], marks };
}

function coversPaperSettings(rows: readonly FinishedRow[]): boolean {
  const ran = new Set(rows.map(({ cell }) => `${cell.alternations} ${cell.updateEvery}`));
  const wanted = PAPER_SETTINGS.alternations.flatMap((k) => PAPER_SETTINGS.updateEvery.map((n) => `${k} ${n}`));
  return ran.size === wanted.length && wanted.every((setting) => ran.has(setting));
}

function signedPercent(share: number): string {
  return `${share < 0 ? "" : "+"}${(100 * share).toFixed(1)}%`;
}
